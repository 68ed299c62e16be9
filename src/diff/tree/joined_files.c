#include "diff/tree/joined_files.h"

#include "core/bytes.h"

#if VFILE_WITH_FS

bool vf_joined_files_add(vf_joined_files *joined, const vf_node *node, uint32_t entry, bool is_kept)
{
    const vfile_allocator *allocator = joined->tree->allocator;
    vf_file_place place = {joined->size, entry, is_kept};
    joined->size += node->size;
    return vf_array_append(&joined->places, allocator, &place, 1, sizeof place) &&
           vf_array_append(&joined->nodes, allocator, &node, 1, sizeof(const vf_node *));
}

/* Reads from the file that begins at `start`. */
static vfile_status read_file(vf_joined_files *joined, const vf_node *node, uint64_t start,
                              uint8_t *out, size_t size, uint64_t offset)
{
    vfile_error *error = &joined->failure;
    if (node != joined->current) {
        vfile_close(joined->file);
        joined->current = NULL;
        VF_TRY(vf_tree_open(joined->tree, node, &joined->file, error));
        joined->current = node;
    }
    VF_TRY(vf_tree_read(joined->file, out, size, offset - start, error));

    /* The manifest was made from an earlier reading, and the patch must agree with it. */
    uint64_t known = joined->summed - offset;
    if (known >= size)
        return VFILE_OK;
    if (joined->summed == start)
        joined->sum = vf_stretch_sum_start(0, NULL);
    vf_stretch_sum_add(&joined->sum, out + known, size - (size_t)known);
    joined->summed = offset + size;
    bool is_whole = joined->summed == start + node->size;
    return is_whole && vf_stretch_sum_value(&joined->sum) != node->checksum
               ? vf_tree_fail_changed(node, error)
               : VFILE_OK;
}

static int64_t read_joined(void *context, void *buffer, size_t size, uint64_t offset)
{
    vf_joined_files *joined = context;
    size_t number = vf_file_at(&joined->places, offset);
    const vf_node *node = ((const vf_node **)joined->nodes.items)[number];
    uint64_t start = ((const vf_file_place *)joined->places.items)[number].start;
    size = vf_min_size(start + node->size - offset, size);
    if (offset == 0 && joined->summed == joined->size)
        joined->summed = 0; /* a writer that starts over is checked again */
    return read_file(joined, node, start, buffer, size, offset) == VFILE_OK ? (int64_t)size : -1;
}

vfile *vf_joined_files_open(vf_joined_files *joined, const vfile_options *options,
                            vfile_error *error)
{
    return vfile_open_callbacks(&(vfile_callbacks){read_joined, NULL, joined}, joined->size,
                                options, error);
}

void vf_joined_files_free(vf_joined_files *joined)
{
    vfile_close(joined->file);
    vf_array_free(&joined->places, joined->tree->allocator);
    vf_array_free(&joined->nodes, joined->tree->allocator);
}

#endif
