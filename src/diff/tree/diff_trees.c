/* vfile_diff_folders(): a first reading of both versions gives the manifest, and the rest is a
 * patch from all old files to the new and changed ones. Splits and joins need no more. */
#include "diff/tree/copies.h"
#include "diff/tree/joined_files.h"
#include "diff/tree/write_manifest.h"
#include "diff/vfp_choice.h"

#if VFILE_WITH_FS

/* Two pieces fit in the processor's cache while they are summed and compared. */
#define PIECE ((size_t)VF_STRETCH / 8)
#define FIRST_READING 0.1 /* its share of the progress */

typedef struct comparison {
    vf_job job;
    vf_tree trees[VF_SIDES];
    vf_joined_files joined[VF_SIDES];
    vf_array pairs;
    vf_array checksums; /* of uint32_t, for each stretch of each old file */
    vf_manifest_writer manifest;
    uint8_t *buffer; /* a piece for each side */
    uint64_t bytes_read;
} comparison;

/* Reads a piece of one side's file, if it is that long, and adds it to `sum`. */
static vfile_status read_piece(comparison *c, vfile *file, uint8_t *out, uint64_t offset,
                               vf_stretch_sum *sum)
{
    if (offset >= vfile_size(file))
        return VFILE_OK;
    size_t size = vf_min_size(vfile_size(file) - offset, PIECE);
    VF_TRY(vf_tree_read(file, out, size, offset, c->job.error));
    vf_stretch_sum_add(sum, out, size);
    c->bytes_read += size;
    double total = (double)c->trees[VF_OLD].total_size + (double)c->trees[VF_NEW].total_size;
    return vf_report_progress(&c->job, FIRST_READING * (double)c->bytes_read / total);
}

/* Either file may be NULL. */
static vfile_status compare_files(comparison *c, vf_pair *pair, vfile *old_file, vfile *new_file)
{
    uint64_t old_size = vfile_size(old_file);
    vf_stretch_sum old_sum = vf_stretch_sum_start(0, NULL);
    vf_stretch_sum new_sum = old_sum;
    pair->is_kept = old_file && new_file && old_size == vfile_size(new_file);
    for (uint64_t at = 0; at < vf_max(old_size, vfile_size(new_file)); at += PIECE) {
        VF_TRY(read_piece(c, old_file, c->buffer, at, &old_sum));
        VF_TRY(read_piece(c, new_file, c->buffer + PIECE, at, &new_sum));
        if (pair->is_kept)
            pair->is_kept =
                memcmp(c->buffer, c->buffer + PIECE, vf_min_size(old_size - at, PIECE)) == 0;
        if (at >= old_size || (old_size - at > PIECE && (at + PIECE) % VF_STRETCH))
            continue;
        uint32_t checksum = vf_stretch_sum_value(&old_sum);
        if (!vf_array_append(&c->checksums, &c->job.allocator, &checksum, 1, sizeof checksum))
            return VF_NO_MEMORY(c->job.error);
    }
    if (old_file)
        pair->before->checksum = vf_stretch_sum_value(&old_sum);
    if (new_file)
        pair->after->checksum = vf_stretch_sum_value(&new_sum);
    return VFILE_OK;
}

static vfile_status compare_pair(comparison *c, vf_pair *pair)
{
    const vf_node *nodes[VF_SIDES] = {pair->before, pair->after};
    if (!vf_node_is_file(nodes[VF_OLD]) && !vf_node_is_file(nodes[VF_NEW])) {
        pair->is_kept =
            nodes[VF_OLD] && nodes[VF_NEW] && nodes[VF_OLD]->kind == nodes[VF_NEW]->kind &&
            (!nodes[VF_OLD]->target || strcmp(nodes[VF_OLD]->target, nodes[VF_NEW]->target) == 0);
        return VFILE_OK;
    }
    vfile *files[VF_SIDES] = {NULL, NULL};
    vfile_status status = VFILE_OK;
    for (size_t side = 0; side < VF_SIDES && status == VFILE_OK; side++)
        if (vf_node_is_file(nodes[side]))
            status = vf_tree_open(&c->trees[side], nodes[side], &files[side], c->job.error);
    if (status == VFILE_OK)
        status = compare_files(c, pair, files[VF_OLD], files[VF_NEW]);
    vfile_close(files[VF_OLD]);
    vfile_close(files[VF_NEW]);
    return status;
}

static vfile_status add_pair(comparison *c, vf_pair pair)
{
    VF_TRY(compare_pair(c, &pair));
    return vf_array_append(&c->pairs, &c->job.allocator, &pair, 1, sizeof pair)
               ? VFILE_OK
               : VF_NO_MEMORY(c->job.error);
}

static vfile_status pair_names(comparison *c)
{
    const vf_tree *before = &c->trees[VF_OLD];
    const vf_tree *after = &c->trees[VF_NEW];
    for (size_t i = 0, j = 0; i < before->count || j < after->count;) {
        int order = i == before->count ? 1
                    : j == after->count
                        ? -1
                        : vf_path_compare(before->nodes[i].name, after->nodes[j].name);
        VF_TRY(add_pair(c, (vf_pair){.before = order <= 0 ? &before->nodes[i] : NULL,
                                     .after = order >= 0 ? &after->nodes[j] : NULL}));
        i += order <= 0;
        j += order >= 0;
    }
    return VFILE_OK;
}

/* Adds each pair to the manifest, and its files to the two sides of the patch. */
static vfile_status lay_out(comparison *c)
{
    const uint32_t *checksums = c->checksums.items;
    for (size_t i = 0; i < c->pairs.count; i++) {
        const vf_pair *pair = (const vf_pair *)c->pairs.items + i;
        size_t stretches = pair->before ? (size_t)vf_stretch_count(pair->before->size) : 0;
        vf_manifest_add_entry(&c->manifest, pair, checksums, stretches);
        if (stretches)
            checksums += stretches;
        if ((vf_node_is_file(pair->before) &&
             !vf_joined_files_add(&c->joined[VF_OLD], pair->before, (uint32_t)i, pair->is_kept)) ||
            (vf_node_is_file(pair->after) && !pair->is_kept && !pair->is_copy &&
             !vf_joined_files_add(&c->joined[VF_NEW], pair->after, (uint32_t)i, false)))
            return VF_NO_MEMORY(c->job.error);
    }
    return VFILE_OK;
}

static vfile_status write_patch(comparison *c, const vf_array *manifest)
{
    vf_job *job = &c->job;
    job->progress = FIRST_READING;
    job->progress_scale = 1 - FIRST_READING;
    vfile *old_files = vf_joined_files_open(&c->joined[VF_OLD], &job->reading, job->error);
    vfile *new_files = vf_joined_files_open(&c->joined[VF_NEW], &job->reading, job->error);
    job->original = old_files;
    job->result = new_files;
    job->old_files = c->joined[VF_OLD].places;
    job->new_files = c->joined[VF_NEW].places;
    vfile_status status =
        old_files && new_files
            ? vf_write_chosen_vfp(job, &(vf_bytes){manifest->items, manifest->count})
            : VFILE_ERR_NO_MEMORY;
    vfile_close(old_files);
    vfile_close(new_files);
    for (size_t side = 0; side < VF_SIDES && status != VFILE_OK; side++)
        if (c->joined[side].failure.status != VFILE_OK)
            return vf_forward(job->error, &c->joined[side].failure);
    return status;
}

static vfile_status write_update(comparison *c, const vfile_fs *const versions[VF_SIDES],
                                 vf_array *manifest)
{
    const vfile_allocator *allocator = &c->job.allocator;
    for (size_t side = 0; side < VF_SIDES; side++)
        VF_TRY(vf_tree_list(&c->trees[side], versions[side], c->job.options.exclude, allocator,
                            c->job.error));
    c->buffer = vf_allocate(allocator, VF_SIDES * PIECE);
    if (!c->buffer)
        return VF_NO_MEMORY(c->job.error);
    VF_TRY(pair_names(c));
    VF_TRY(vf_find_copies(c->trees, c->pairs.items, c->pairs.count, c->buffer, VF_SIDES * PIECE,
                          c->job.error));
    VF_TRY(lay_out(c));
    VF_TRY(vf_manifest_finish(&c->manifest, manifest, c->job.error));
    return write_patch(c, manifest);
}

vfile_status vfile_diff_folders(const vfile_fs *old_version, const vfile_fs *new_version,
                                const vfile_sink *sink, const vfile_diff_options *options,
                                vfile_error *error)
{
    if (!old_version || !new_version)
        return VF_NULL_ARGUMENT(error);
    comparison c = {.joined = {{.tree = &c.trees[VF_OLD]}, {.tree = &c.trees[VF_NEW]}},
                    .manifest.allocator = &c.job.allocator};
    vf_array manifest = {0};
    VF_TRY(vf_job_start(&c.job, sink, options, error));
    vfile_status status =
        write_update(&c, (const vfile_fs *const[]){old_version, new_version}, &manifest);
    for (size_t side = 0; side < VF_SIDES; side++) {
        vf_joined_files_free(&c.joined[side]);
        vf_tree_free(&c.trees[side]);
    }
    vf_array_free(&c.pairs, &c.job.allocator);
    vf_array_free(&c.checksums, &c.job.allocator);
    vf_manifest_writer_free(&c.manifest);
    vf_array_free(&manifest, &c.job.allocator);
    vf_release(&c.job.allocator, c.buffer);
    vf_job_end(&c.job);
    return status;
}

#else /* the library's surface is the same in every build */

vfile_status vfile_diff_folders(const vfile_fs *old_version, const vfile_fs *new_version,
                                const vfile_sink *sink, const vfile_diff_options *options,
                                vfile_error *error)
{
    (void)old_version, (void)new_version, (void)sink, (void)options;
    return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "not in this build");
}

#endif
