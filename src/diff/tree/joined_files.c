#include "diff/tree/joined_files.h"

#include "core/bytes.h"

#if VFILE_WITH_FS

typedef struct vf_joined_part {
    const vf_node *node;
    uint64_t offset;
} vf_joined_part;

bool vf_joined_files_add(vf_joined_files *joined, const vf_node *node)
{
    vf_joined_part part = {node, joined->size};
    joined->size += node->size;
    return vf_array_append(&joined->parts, joined->tree->allocator, &part, 1, sizeof part);
}

/* The last part that starts by `offset`, which is never an empty one. */
static const vf_joined_part *part_at(const vf_joined_files *joined, uint64_t offset)
{
    const vf_joined_part *first = joined->parts.items;
    for (size_t count = joined->parts.count; count > 1; count -= count / 2)
        if (first[count / 2].offset <= offset)
            first += count / 2;
    return first;
}

static vfile_status read_joined_part(vf_joined_files *joined, const vf_joined_part *part,
                                     uint8_t *out, size_t size, uint64_t offset)
{
    vfile_error *error = &joined->failure;
    if (part != joined->current) {
        vfile_close(joined->file);
        joined->current = NULL;
        joined->summed = 0;
        joined->sum = vf_stretch_sum_start(0, NULL);
        VF_TRY(vf_tree_open(joined->tree, part->node, &joined->file, error));
        joined->current = part;
    }
    VF_TRY(vf_tree_read(joined->file, out, size, offset, error));
    if (offset != joined->summed)
        return VFILE_OK;
    /* The manifest was made from an earlier reading, and the patch must agree with it. */
    vf_stretch_sum_add(&joined->sum, out, size);
    joined->summed += size;
    return joined->summed < part->node->size ||
                   vf_stretch_sum_value(&joined->sum) == part->node->checksum
               ? VFILE_OK
               : vf_tree_fail_changed(part->node, error);
}

static int64_t read_joined(void *context, void *buffer, size_t size, uint64_t offset)
{
    const vf_joined_part *part = part_at(context, offset);
    uint64_t skip = offset - part->offset;
    size = vf_min_size(part->node->size - skip, size);
    return read_joined_part(context, part, buffer, size, skip) == VFILE_OK ? (int64_t)size : -1;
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
    vf_array_free(&joined->parts, joined->tree->allocator);
}

#endif
