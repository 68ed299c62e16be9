/* The frame around the blocks. What describes the whole comes last, so nothing is held back. */
#include "diff/vfp/write_vfp.h"

#include "diff/vfp/compressor.h"
#include "diff/vfp/draft.h"
#include "diff/vfp/write_blocks.h"
#include "digest/crc.h"
#include "digest/xxh64.h"
#include "format/vfp/vfp_manifest_layout.h"

/* A checked read sums 512 KiB in about 50 microseconds, and the table costs 8 bytes a MiB. */
#define STRETCH_BITS 19
#define STRETCH_SIZE ((size_t)1 << STRETCH_BITS)

#define SUMMING_SHARE 0.02 /* of the progress, for each file that needs a reading of its own */

#define SEGMENT_FOR_A_DRAFT_BYTE 12 /* 16 MiB, which two drafts can take within 1 GiB */

typedef struct frame {
    vf_job *job;
    const vf_vfp_settings *settings;
    const vf_bytes *manifest;
    const vf_vfp_views *views;
    uint8_t header[VFP_HEADER_SIZE];
    vf_written_blocks blocks;
    vf_array table; /* the manifest as it is stored, or the stretches' checksums */
    vf_xxh64_state stretch;
    uint32_t original_crc;
    uint32_t result_crc;
} frame;

static vfile_status send(const frame *f, const void *data, size_t size)
{
    return vf_sink_write(f->job->sink, data, size, f->job->error);
}

static bool end_stretch(frame *f)
{
    uint8_t checksum[VFP_CHECKSUM_SIZE];
    vf_put_le(checksum, vf_xxh64_end(&f->stretch), sizeof checksum);
    vf_xxh64_start(&f->stretch, 0);
    return vf_array_append(&f->table, &f->job->allocator, checksum, sizeof checksum, 1);
}

static vfile_status sum_original(void *context, const void *data, size_t size)
{
    frame *f = context;
    const uint8_t *bytes = data;
    for (size_t count; size; bytes += count, size -= count) {
        count = vf_min_size(STRETCH_SIZE - f->stretch.length, size);
        f->original_crc = vf_crc32(f->original_crc, bytes, count);
        if (f->manifest)
            continue;
        vf_xxh64_add(&f->stretch, bytes, count);
        if (f->stretch.length == STRETCH_SIZE && !end_stretch(f))
            return VFILE_ERR_NO_MEMORY;
    }
    return VFILE_OK;
}

static vfile_status sum_result(void *context, const void *data, size_t size)
{
    frame *f = context;
    f->result_crc = vf_crc32(f->result_crc, data, size);
    return VFILE_OK;
}

/* A manifest starts with its version and the length of each column. The columns are so unlike that
 * codes of their own save up to a fourteenth. Bytes that do not add up stay with the first piece.
 */
static void split_manifest(vf_bytes manifest, vf_bytes pieces[VF_MANIFEST_COLUMNS])
{
    const uint8_t *next = manifest.data;
    const uint8_t *end = next + manifest.size;
    uint64_t lengths[1 + VF_MANIFEST_COLUMNS];
    for (size_t i = 0; i < VF_COUNT(lengths); i++)
        lengths[i] = vf_take_varint(&next, end);
    for (size_t column = VF_MANIFEST_COLUMNS; column--; end -= pieces[column].size) {
        size_t left = (size_t)(end - manifest.data);
        size_t size = column ? vf_min_size(lengths[1 + column], left) : left;
        pieces[column] = (vf_bytes){end - size, size};
    }
}

static vfile_status store_manifest(frame *f)
{
    vf_job *job = f->job;
    const vf_bytes *manifest = f->manifest;
    if (manifest->size > VFP_LARGEST_MANIFEST)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL, "the list of files exceeds %u bytes",
                       (unsigned)VFP_LARGEST_MANIFEST);
    uint8_t head[VF_LONGEST_VARINT];
    size_t head_size = (size_t)(vf_put_varint(head, manifest->size) - head);
    vf_bytes columns[VF_MANIFEST_COLUMNS];
    split_manifest(*manifest, columns);
    vf_compressor compressor = {job, f->settings->codec, f->settings->codec_level, NULL};
    bool is_stored = vf_array_append(&f->table, &job->allocator, head, head_size, 1) &&
                     vf_compress(&compressor, columns, VF_COUNT(columns), &f->table);
    vf_compressor_free(&compressor);
    if (is_stored && manifest->size > (uint64_t)(f->table.count - head_size) * VFP_MANIFEST_RATIO) {
        f->table.count = head_size; /* a reader would take it for a bomb */
        is_stored = vf_array_append(&f->table, &job->allocator, manifest->data, manifest->size, 1);
    }
    return is_stored ? VFILE_OK : VF_NO_MEMORY(job->error);
}

static vfile_status send_header(frame *f)
{
    memcpy(f->header, VFP_SIGNATURE, sizeof VFP_SIGNATURE - 1);
    f->header[VFP_AT_VERSION] =
        f->job->options.format == VFILE_DIFF_VFP2 ? VFP_VERSION_2 : VFP_VERSION;
    f->header[VFP_AT_CODEC] = (uint8_t)f->settings->codec;
    f->header[VFP_AT_FEATURES] =
        (uint8_t)((f->manifest ? VFP_HAS_MANIFEST : 0) | (f->views ? VFP_HAS_TOKENS : 0) |
                  (f->settings->may_use_sources ? VFP_HAS_SOURCES : 0));
    f->blocks.end = VFP_HEADER_SIZE;
    return send(f, f->header, VFP_HEADER_SIZE);
}

/* Fills `located` with the places of an update's files in a view. */
static bool locate_files(const frame *f, bool is_result, vf_array files, vf_array *located)
{
    *located = (vf_array){0};
    if (files.count && !vf_array_append(located, &f->job->allocator, files.items, files.count,
                                        sizeof(vf_file_place)))
        return false;
    vf_file_place *places = located->items;
    for (size_t i = 0; i < files.count; i++)
        places[i].start = f->views->locate(f->views->context, is_result, places[i].start);
    return true;
}

static vfile_status send_blocks_between_views(frame *f)
{
    vf_job *job = f->job;
    vfile *const files[] = {job->original, job->result};
    const vf_array places[] = {job->old_files, job->new_files};
    job->original = f->views->original;
    job->result = f->views->result;
    bool has_memory = locate_files(f, false, places[0], &job->old_files);
    has_memory &= locate_files(f, true, places[1], &job->new_files);
    vfile_status status =
        has_memory ? vf_write_blocks(job, f->settings, NULL, &f->blocks) : VF_NO_MEMORY(job->error);
    vf_array_free(&job->old_files, &job->allocator);
    vf_array_free(&job->new_files, &job->allocator);
    job->original = files[0];
    job->result = files[1];
    job->old_files = places[0];
    job->new_files = places[1];
    return status;
}

static vfile_status send_blocks(frame *f)
{
    vf_job *job = f->job;
    const vfile_sink sums[] = {{sum_original, f}, {sum_result, f}};
    if (!f->views)
        return vf_write_blocks(job, f->settings, sums, &f->blocks);
    VF_TRY(vf_job_scan(job, job->original, &sums[0], SUMMING_SHARE));
    VF_TRY(vf_job_scan(job, job->result, &sums[1], SUMMING_SHARE));
    double scale = job->progress_scale;
    job->progress_scale *= 1 - 2 * SUMMING_SHARE;
    vfile_status status = send_blocks_between_views(f);
    job->progress_scale = scale;
    return status;
}

static vfile_status send_index(const frame *f)
{
    const vf_array *index = &f->blocks.index;
    unsigned start_width = vfp_width(vfile_size(f->views ? f->views->result : f->job->result));
    unsigned offset_width = vfp_width(f->blocks.end);
    uint8_t *packed = index->items; /* each entry shrinks, and moves over those before it */
    size_t size = 0;
    for (size_t i = 1; i < index->count; i++, size += start_width + offset_width) {
        vf_block_place place = ((const vf_block_place *)index->items)[i];
        vf_put_le(packed + size, place.start, start_width);
        vf_put_le(packed + size + start_width, place.offset, offset_width);
    }
    return send(f, packed, size);
}

static vfile_status send_footer(const frame *f)
{
    const vf_job *job = f->job;
    uint8_t summed[VFP_HEADER_SIZE + VFP_FOOTER_SIZE];
    uint8_t *footer = summed + VFP_HEADER_SIZE;
    memcpy(summed, f->header, VFP_HEADER_SIZE);
    vf_put_le(footer + VFP_AT_ORIGINAL_SIZE, vfile_size(job->original), 8);
    vf_put_le(footer + VFP_AT_RESULT_SIZE, vfile_size(job->result), 8);
    vf_put_le(footer + VFP_AT_BLOCK_COUNT, f->blocks.index.count, 8);
    vf_put_le(footer + VFP_AT_BLOCKS_END, f->blocks.end, 8);
    vf_put_le(footer + VFP_AT_ORIGINAL_CRC, f->original_crc, 4);
    vf_put_le(footer + VFP_AT_RESULT_CRC, f->result_crc, 4);
    vf_put_le(footer + VFP_AT_TABLE_SIZE, f->table.count, 8);
    vf_put_le(footer + VFP_AT_TABLE_CHECKSUM, vf_xxh64(0, f->table.items, f->table.count), 4);
    vf_put_le(footer + VFP_AT_LARGEST_BLOCK, f->blocks.largest, 3);
    footer[VFP_AT_STRETCH_BITS] = f->manifest ? 0 : STRETCH_BITS;
    vf_put_le(footer + VFP_AT_FOOTER_CHECKSUM,
              vf_xxh64(0, summed, sizeof summed - VFP_CHECKSUM_SIZE), 4);
    return send(f, footer, VFP_FOOTER_SIZE);
}

static vfile_status send_patch(frame *f)
{
    vf_xxh64_start(&f->stretch, 0);
    if (f->manifest)
        VF_TRY(store_manifest(f));
    VF_TRY(send_header(f));
    VF_TRY(send_blocks(f));
    if (f->stretch.length && !end_stretch(f))
        return VF_NO_MEMORY(f->job->error);
    VF_TRY(send(f, f->table.items, f->table.count));
    VF_TRY(send_index(f));
    if (f->views)
        VF_TRY(send(f, f->views->tables.data, f->views->tables.size));
    return send_footer(f);
}

typedef struct request {
    vf_job *job;
    const vf_bytes *manifest;
    vf_vfp_limits limits;
    const vf_vfp_views *views;
} request;

static vfile_status write_at_level(const request *r, uint32_t level, const vfile_sink *sink,
                                   double share)
{
    vf_job *job = r->job;
    const vfile_sink *own_sink = job->sink;
    double scale = job->progress_scale;
    vf_vfp_settings settings;
    vf_vfp_settings_init(&settings, &job->options, level, r->limits);
    if (r->views)
        vf_vfp_settings_suit_tokens(&settings);
    frame f = {job, &settings, r->manifest, .views = r->views};
    job->sink = sink;
    job->progress_scale *= share;
    vfile_status status = send_patch(&f);
    job->sink = own_sink;
    job->progress_scale = scale;
    vf_array_free(&f.blocks.index, &job->allocator);
    vf_array_free(&f.table, &job->allocator);
    return status;
}

/* More effort finds other matches, and by chance those may compress worse. So the highest level
 * makes the usual patch too, and sends the smaller. */
static vfile_status write_smallest(const request *r, vf_draft drafts[2])
{
    static const uint32_t levels[] = {VF_USUAL_LEVEL, VF_HIGHEST_LEVEL};
    static const double shares[] = {0.25, 0.6, 0.15}; /* the last is seldom needed */
    for (size_t i = 0; i < VF_COUNT(levels); i++) {
        vfile_sink sink = vf_draft_sink(&drafts[i]);
        VF_TRY(write_at_level(r, levels[i], &sink, shares[i]));
    }
    size_t best = drafts[1].size < drafts[0].size;
    if (!vf_draft_is_held(&drafts[best]))
        return write_at_level(r, levels[best], r->job->sink, shares[2]);
    VF_TRY(vf_draft_send(&drafts[best]));
    return vf_advance_progress(r->job, shares[2]);
}

vfile_status vf_write_vfp_between(vf_job *job, const vf_bytes *manifest, vf_vfp_limits limits,
                                  const vf_vfp_views *views)
{
    request r = {job, manifest, limits, views};
    uint32_t level = job->options.level ? job->options.level : VF_USUAL_LEVEL;
    if (level < VF_HIGHEST_LEVEL)
        return write_at_level(&r, level, job->sink, 1);
    vf_draft empty = {job, limits.segment / SEGMENT_FOR_A_DRAFT_BYTE, .most = UINT64_MAX};
    vf_draft drafts[] = {empty, empty};
    vfile_status status = write_smallest(&r, drafts);
    for (size_t i = 0; i < VF_COUNT(drafts); i++)
        vf_draft_free(&drafts[i]);
    return status;
}

vfile_status vf_write_vfp(vf_job *job, const vf_bytes *manifest, vf_vfp_limits limits)
{
    return vf_write_vfp_between(job, manifest, limits, NULL);
}
