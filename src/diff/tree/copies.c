#include "diff/tree/copies.h"

#include "core/bytes.h"
#include "diff/vfp/dependencies.h"

#if VFILE_WITH_FS

/* A shorter file saves too little to be worth depending on an unrelated one. */
#define SHORTEST_COPY 32

/* Files go by their number in a manifest: twice their entry's, plus their side. */
typedef struct finder {
    const vf_tree *trees;
    vf_pair *pairs;
    vf_array files; /* of uint32_t */
    uint8_t *buffer;
    size_t piece;
    vfile_error *error;
} finder;

static const vf_node *node_of(const finder *f, uint32_t file)
{
    const vf_pair *pair = &f->pairs[file / VF_SIDES];
    return file % VF_SIDES == VF_OLD ? pair->before : pair->after;
}

static bool sorts_before(const void *context, uint32_t a, uint32_t b)
{
    const finder *f = context;
    const uint32_t *files = f->files.items;
    const vf_node *left = node_of(f, files[a]);
    const vf_node *right = node_of(f, files[b]);
    return left->size != right->size ? left->size < right->size : left->checksum < right->checksum;
}

static vfile_status compare_bytes(const finder *f, vfile *a, vfile *b, bool *are_equal)
{
    *are_equal = true;
    for (uint64_t at = 0; *are_equal && at < vfile_size(a); at += f->piece) {
        size_t size = vf_min_size(vfile_size(a) - at, f->piece);
        VF_TRY(vf_tree_read(a, f->buffer, size, at, f->error));
        VF_TRY(vf_tree_read(b, f->buffer + f->piece, size, at, f->error));
        *are_equal = memcmp(f->buffer, f->buffer + f->piece, size) == 0;
    }
    return VFILE_OK;
}

static vfile_status try_source(const finder *f, vf_pair *pair, uint32_t source)
{
    vfile *files[2] = {NULL, NULL};
    pair->source = source;
    vfile_status status = vf_tree_open(&f->trees[VF_NEW], pair->after, &files[0], f->error);
    if (status == VFILE_OK)
        status =
            vf_tree_open(&f->trees[source % VF_SIDES], node_of(f, source), &files[1], f->error);
    if (status == VFILE_OK)
        status = compare_bytes(f, files[0], files[1], &pair->is_copy);
    vfile_close(files[0]);
    vfile_close(files[1]);
    return status;
}

/* A file that the update keeps is the player's to edit, so it is a source only if much is saved. */
static bool may_take_part(const finder *f, uint32_t file)
{
    const vf_node *node = node_of(f, file);
    if (!f->pairs[file / VF_SIDES].is_kept)
        return node && node->size >= SHORTEST_COPY;
    return file % VF_SIDES == VF_OLD && node->size >= VF_SAVING_FOR_A_KEPT_FILE;
}

/* The first of some alike files is the source of the new ones among them. That is an old
 * file that moves away if there is one, then one that is kept, and then a new one. */
static unsigned rank_of(const finder *f, uint32_t file)
{
    return file % VF_SIDES == VF_NEW ? 2 : f->pairs[file / VF_SIDES].is_kept;
}

static bool collect_files(finder *f, size_t count)
{
    for (unsigned rank = 0; rank < 3; rank++)
        for (uint32_t file = 0; file / VF_SIDES < count; file++)
            if (rank_of(f, file) == rank && may_take_part(f, file) &&
                !vf_array_append(&f->files, f->trees->allocator, &file, 1, sizeof file))
                return false;
    return true;
}

vfile_status vf_find_copies(const vf_tree trees[VF_SIDES], vf_pair *pairs, size_t count,
                            uint8_t *buffer, size_t buffer_size, vfile_error *error)
{
    finder f = {.trees = trees, .pairs = pairs, .piece = buffer_size / 2, .error = error};
    f.buffer = buffer;
    uint32_t *order = collect_files(&f, count)
                          ? vf_sorted_order(trees->allocator, f.files.count, sorts_before, &f)
                          : NULL;
    const uint32_t *files = f.files.items;
    vfile_status status = order ? VFILE_OK : VF_NO_MEMORY(error);
    for (size_t i = 1, leader = 0; status == VFILE_OK && i < f.files.count; i++) {
        uint32_t file = files[order[i]];
        if (sorts_before(&f, order[leader], order[i]))
            leader = i;
        else if (file % VF_SIDES == VF_NEW)
            status = try_source(&f, &pairs[file / VF_SIDES], files[order[leader]]);
    }
    vf_release(trees->allocator, order);
    vf_array_free(&f.files, trees->allocator);
    return status;
}

#endif
