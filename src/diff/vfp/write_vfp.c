/* The result is taken a segment at a time: matched against a window of the original, planned into
 * blocks, and sent as soon as those are compressed. What describes the whole comes last. */
#include "diff/vfp/write_vfp.h"

#include "diff/match/matcher.h"
#include "diff/vfp/block_encoder.h"
#include "diff/vfp/planner.h"
#include "digest/crc.h"
#include "digest/xxh64.h"

#define BLOCK_SIZE (64 * VF_KIB)
#define SMALL_BLOCK_SIZE ((size_t)448)
#define STRETCH_BITS 19
#define STRETCH_SIZE ((size_t)1 << STRETCH_BITS)
#define BATCH_SIZE (4 * VF_MIB) /* of plain blocks, which are then compressed together */
#define DEFAULT_LEVEL 6

/* Shares of the progress. Matching takes the rest of a segment's. */
#define SURVEY_SHARE 0.05
#define PLANNING_SHARE (1 - VF_MATCHING_SHARE)

typedef struct effort {
    int zstd_level;
    int deflate_level;
    uint32_t most_keys; /* as in vf_costs */
} effort;

static const effort efforts[VF_HIGHEST_LEVEL] = {
    {1, 1, 1 << 18}, {3, 3, 1 << 19},   {6, 5, 1 << 20},   {9, 6, 2 << 20},   {12, 6, 3 << 20},
    {15, 7, 0},      {17, 9, 12 << 20}, {19, 9, 16 << 20}, {22, 9, 24 << 20},
};

typedef struct batched {
    vf_plain_block plain; /* its sections share one allocation */
    vf_array stored;
    size_t decoded_size;
} batched;

typedef struct index_entry {
    uint64_t start;
    uint64_t offset;
} index_entry;

typedef struct writer {
    vf_job *job;
    double progress_share;
    uint8_t header[VFP_HEADER_SIZE];
    vf_costs costs;
    vf_costs text_costs;
    vf_plan_rules rules;
    vf_window window;
    vf_block_builder builder;
    vf_block_encoder encoders[VF_MOST_THREADS];
    void *segment; /* if it has to be copied */

    vf_array batch;
    size_t batch_size;
    uint64_t sent;
    vf_array index;
    size_t largest_block;

    vf_array table; /* the manifest as it is stored, or the stretches' checksums */
    vf_xxh64_state stretch;
    uint32_t original_crc;
    uint32_t result_crc;
} writer;

static vfile_status send(writer *w, const void *data, size_t size)
{
    w->sent += size;
    return vf_sink_write(w->job->sink, data, size, w->job->error);
}

/* ---- Blocks ---- */

static void clear_batch(writer *w)
{
    batched *blocks = w->batch.items;
    for (size_t i = 0; i < w->batch.count; i++) {
        vf_release(&w->job->allocator, blocks[i].plain.sections[0]);
        vf_array_free(&blocks[i].stored, &w->job->allocator);
    }
    w->batch.count = w->batch_size = 0;
}

static bool encode_one(void *context, size_t index, size_t thread)
{
    writer *w = context;
    batched *block = (batched *)w->batch.items + index;
    return vf_encode_block(&w->encoders[thread], &block->plain, &block->stored,
                           &block->decoded_size);
}

static vfile_status send_batch(writer *w)
{
    vf_job *job = w->job;
    const batched *blocks = w->batch.items;
    size_t made = 0;
    for (size_t i = 0; i < w->batch.count; i++)
        made += blocks[i].plain.made.size;
    VF_TRY(vf_run_stage(job, PLANNING_SHARE * (double)made / (double)job->new.size, w->batch.count,
                        encode_one, w));
    for (size_t i = 0; i < w->batch.count; i++) {
        index_entry entry = {blocks[i].plain.start, w->sent};
        if (!vf_array_append(&w->index, &job->allocator, &entry, 1, sizeof entry))
            return VF_NO_MEMORY(job->error);
        w->largest_block = (size_t)vf_max(w->largest_block,
                                          vf_max(blocks[i].stored.count, blocks[i].decoded_size));
        VF_TRY(send(w, blocks[i].stored.items, blocks[i].stored.count));
    }
    clear_batch(w);
    return VFILE_OK;
}

static vfile_status take_block(void *context, const vf_plain_block *block)
{
    writer *w = context;
    const vfile_allocator *allocator = &w->job->allocator;
    batched copy = {.plain = *block};
    size_t size = 0;
    for (size_t i = 0; i < VF_COUNT(block->sizes); i++)
        size += block->sizes[i];
    uint8_t *next = vf_allocate(allocator, size);
    for (size_t i = 0; next && i < VF_COUNT(block->sizes); next += block->sizes[i++])
        copy.plain.sections[i] = memcpy(next, block->sections[i], block->sizes[i]);
    if (!next || !vf_array_append(&w->batch, allocator, &copy, 1, sizeof copy)) {
        vf_release(allocator, next ? copy.plain.sections[0] : NULL);
        return VF_NO_MEMORY(w->job->error);
    }
    w->batch_size += size + sizeof copy;
    return w->batch_size < BATCH_SIZE ? VFILE_OK : send_batch(w);
}

static vfile_status write_segment(writer *w, uint64_t origin)
{
    vf_job *job = w->job;
    VF_TRY(vf_job_view(job, job->result, origin, &job->new, w->segment));
    VF_TRY(vf_window_move(&w->window, origin));
    job->progress_scale = w->progress_share * (1 - SURVEY_SHARE) * (double)job->new.size /
                          (double)vfile_size(job->result);
    w->result_crc = vf_crc32(w->result_crc, job->new.data, job->new.size);

    vf_array matches = {0};
    vfile_status status = vf_find_matches(job, &w->costs, &matches);
    if (status == VFILE_OK) {
        vf_builder_begin(&w->builder, origin);
        status = vf_plan_segment(&w->builder, &w->window, &matches, &w->rules);
    }
    vf_array_free(&matches, &job->allocator);
    return status == VFILE_OK ? send_batch(w) : status;
}

/* ---- The table ---- */

static bool end_stretch(writer *w)
{
    uint8_t checksum[VFP_CHECKSUM_SIZE];
    vf_put_le(checksum, vf_xxh64_end(&w->stretch), sizeof checksum);
    vf_xxh64_start(&w->stretch, 0);
    return vf_array_append(&w->table, &w->job->allocator, checksum, sizeof checksum, 1);
}

static vfile_status sum_original(void *context, const void *data, size_t size)
{
    writer *w = context;
    const uint8_t *bytes = data;
    for (size_t count; size; bytes += count, size -= count) {
        count = vf_min_size(STRETCH_SIZE - w->stretch.length, size);
        w->original_crc = vf_crc32(w->original_crc, bytes, count);
        if (w->header[VFP_AT_FEATURES] & VFP_HAS_MANIFEST)
            continue;
        vf_xxh64_add(&w->stretch, bytes, count);
        if (w->stretch.length == STRETCH_SIZE && !end_stretch(w))
            return VFILE_ERR_NO_MEMORY;
    }
    return VFILE_OK;
}

static vfile_status store_manifest(writer *w, const vf_bytes *manifest)
{
    vf_job *job = w->job;
    if (manifest->size > VFP_LARGEST_MANIFEST)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL, "the list of files exceeds %u bytes",
                       (unsigned)VFP_LARGEST_MANIFEST);
    uint8_t head[VF_LONGEST_VARINT];
    size_t head_size = (size_t)(vf_put_varint(head, manifest->size) - head);
    if (!vf_array_append(&w->table, &job->allocator, head, head_size, 1) ||
        !vf_compress(&w->encoders[0].compressor, manifest, 1, &w->table))
        return VF_NO_MEMORY(job->error);
    if (manifest->size <= (uint64_t)(w->table.count - head_size) * VFP_MANIFEST_RATIO)
        return VFILE_OK;
    w->table.count = head_size; /* a reader would take it for a bomb */
    return vf_array_append(&w->table, &job->allocator, manifest->data, manifest->size, 1)
               ? VFILE_OK
               : VF_NO_MEMORY(job->error);
}

/* ---- The whole ---- */

static vfile_status send_index_and_footer(writer *w, uint64_t blocks_end)
{
    const vf_job *job = w->job;
    const index_entry *entries = w->index.items;
    unsigned start_width = vfp_width(vfile_size(job->result));
    unsigned offset_width = vfp_width(blocks_end);
    uint8_t *packed = w->index.items; /* each entry shrinks, and moves over those before it */
    for (size_t i = 1; i < w->index.count; i++, packed += start_width + offset_width) {
        index_entry entry = entries[i];
        vf_put_le(packed, entry.start, start_width);
        vf_put_le(packed + start_width, entry.offset, offset_width);
    }
    if (w->index.count)
        VF_TRY(send(w, w->index.items, (size_t)(packed - (uint8_t *)w->index.items)));

    uint8_t summed[VFP_HEADER_SIZE + VFP_FOOTER_SIZE];
    uint8_t *footer = summed + VFP_HEADER_SIZE;
    memcpy(summed, w->header, VFP_HEADER_SIZE);
    vf_put_le(footer + VFP_AT_ORIGINAL_SIZE, vfile_size(job->original), 8);
    vf_put_le(footer + VFP_AT_RESULT_SIZE, vfile_size(job->result), 8);
    vf_put_le(footer + VFP_AT_BLOCK_COUNT, w->index.count, 8);
    vf_put_le(footer + VFP_AT_BLOCKS_END, blocks_end, 8);
    vf_put_le(footer + VFP_AT_ORIGINAL_CRC, w->original_crc, 4);
    vf_put_le(footer + VFP_AT_RESULT_CRC, w->result_crc, 4);
    vf_put_le(footer + VFP_AT_TABLE_SIZE, w->table.count, 8);
    vf_put_le(footer + VFP_AT_TABLE_CHECKSUM, vf_xxh64(0, w->table.items, w->table.count), 4);
    vf_put_le(footer + VFP_AT_LARGEST_BLOCK, w->largest_block, 3);
    footer[VFP_AT_STRETCH_BITS] = w->header[VFP_AT_FEATURES] & VFP_HAS_MANIFEST ? 0 : STRETCH_BITS;
    vf_put_le(footer + VFP_AT_FOOTER_CHECKSUM,
              vf_xxh64(0, summed, sizeof summed - VFP_CHECKSUM_SIZE), 4);
    return send(w, footer, VFP_FOOTER_SIZE);
}

static vfile_status write_patch(writer *w, const vf_bytes *manifest, vf_vfp_limits limits)
{
    vf_job *job = w->job;
    uint64_t size = vfile_size(job->result);
    job->progress_scale = w->progress_share * SURVEY_SHARE;
    vf_xxh64_start(&w->stretch, 0);
    VF_TRY(vf_window_survey(&w->window, job, limits.window, &(vfile_sink){sum_original, w}));
    if (manifest)
        VF_TRY(store_manifest(w, manifest));
    else if (w->stretch.length && !end_stretch(w))
        return VF_NO_MEMORY(job->error);

    if (!vfile_data(job->result)) {
        w->segment = vf_allocate(&job->allocator, vf_min_size(size, limits.segment));
        if (!w->segment)
            return VF_NO_MEMORY(job->error);
    }
    VF_TRY(send(w, w->header, sizeof w->header));
    for (uint64_t origin = 0; origin < size; origin += job->new.size) {
        job->new.size = vf_min_size(size - origin, limits.segment);
        VF_TRY(write_segment(w, origin));
    }
    uint64_t blocks_end = w->sent;
    VF_TRY(send(w, w->table.items, w->table.count));
    return send_index_and_footer(w, blocks_end);
}

static enum vfp_codec_number choose_codec(const vfile_diff_options *options)
{
    if (options->flags & VFILE_DIFF_SMALL || options->codec == VFILE_DIFF_CODEC_NONE)
        return VFP_STORED;
    return VFILE_WITH_ZSTD && options->codec != VFILE_DIFF_CODEC_DEFLATE ? VFP_ZSTD : VFP_DEFLATE;
}

/* Fitted on executables, game data and scripts. In text, a run of short matches is mostly a change
 * to every line, whose commands compress to next to nothing. */
static vf_costs costs_for(enum vfp_codec_number codec, bool is_text)
{
    if (codec == VFP_STORED)
        return (vf_costs){.match = 256,
                          .shift_bit = 9,
                          .first_unequal = 128,
                          .next_unequal = 96,
                          .literal = 64,
                          .foreseen_literal = 64};
    return (vf_costs){.match = is_text ? 200 : 600,
                      .shift_bit = is_text ? 20 : 30,
                      .far_match = 1200,
                      .first_unequal = 80,
                      .next_unequal = 58,
                      .known_word = 64,
                      .literal = 47,
                      .foreseen_literal = 13,
                      .longest_lone_edit = 48};
}

static void prepare(writer *w, bool is_update)
{
    vf_job *job = w->job;
    const effort *chosen = &efforts[(job->options.level ? job->options.level : DEFAULT_LEVEL) - 1];
    enum vfp_codec_number codec = choose_codec(&job->options);
    bool is_small = job->options.flags & VFILE_DIFF_SMALL;
    w->text_costs = costs_for(codec, true);
    w->costs = costs_for(codec, false);
    w->costs.in_text = &w->text_costs;
    w->costs.most_keys = chosen->most_keys;
    w->rules = (vf_plan_rules){&w->costs, codec != VFP_STORED, !is_small};
    w->window.job = job;
    w->builder = (vf_block_builder){job, is_small ? SMALL_BLOCK_SIZE : BLOCK_SIZE,
                                    vfile_size(job->original), take_block, .context = w};
    for (size_t i = 0; i < VF_MOST_THREADS; i++)
        w->encoders[i].compressor = (vf_compressor){
            job, codec, codec == VFP_ZSTD ? chosen->zstd_level : chosen->deflate_level, NULL};
    memcpy(w->header, VFP_SIGNATURE, sizeof VFP_SIGNATURE - 1);
    w->header[VFP_AT_VERSION] = VFP_VERSION;
    w->header[VFP_AT_CODEC] = (uint8_t)codec;
    w->header[VFP_AT_FEATURES] =
        (uint8_t)((is_update ? VFP_HAS_MANIFEST : 0) | (is_small ? 0 : VFP_HAS_SOURCES));
}

vfile_status vf_write_vfp(vf_job *job, const vf_bytes *manifest, vf_vfp_limits limits)
{
    writer w = {.job = job, .progress_share = job->progress_scale};
    prepare(&w, manifest != NULL);
    vfile_status status = write_patch(&w, manifest, limits);
    clear_batch(&w);
    vf_window_free(&w.window);
    vf_builder_free(&w.builder);
    for (size_t i = 0; i < VF_MOST_THREADS; i++)
        vf_block_encoder_free(&w.encoders[i]);
    vf_release(&job->allocator, w.segment);
    vf_array_free(&w.batch, &job->allocator);
    vf_array_free(&w.index, &job->allocator);
    vf_array_free(&w.table, &job->allocator);
    return status;
}
