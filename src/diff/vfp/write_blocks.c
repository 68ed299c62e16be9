#include "diff/vfp/write_blocks.h"

#include "diff/match/matcher.h"
#include "diff/vfp/block_encoder.h"
#include "diff/vfp/dependencies.h"
#include "diff/vfp/planner.h"

/* Plain blocks are compressed together once they fill this, which is several for each thread. */
#define BATCH_SIZE (4 * VF_MIB)

/* Shares of the progress: of the whole, and of a segment's. */
#define OPENING_SHARE 0.05
#define PLANNING_SHARE (1 - VF_MATCHING_SHARE)

typedef struct batched {
    vf_plain_block plain; /* its sections share one allocation */
    vf_array stored;
    size_t decoded_size;
} batched;

typedef struct block_writer {
    vf_job *job;
    const vf_vfp_settings *settings;
    vf_written_blocks *written;
    vf_window window;
    vf_planner planner;
    vf_block_encoder encoders[VF_MOST_THREADS];
    void *segment; /* if it has to be copied */
    vf_array batch;
    size_t batch_size;
} block_writer;

static void clear_batch(block_writer *w)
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
    block_writer *w = context;
    batched *block = (batched *)w->batch.items + index;
    return vf_encode_block(&w->encoders[thread], &block->plain, &block->stored,
                           &block->decoded_size);
}

static vfile_status send_batch(block_writer *w)
{
    vf_job *job = w->job;
    const batched *blocks = w->batch.items;
    vf_written_blocks *written = w->written;
    size_t made = 0;
    for (size_t i = 0; i < w->batch.count; i++)
        made += blocks[i].plain.made.size;
    VF_TRY(vf_run_stage(job, PLANNING_SHARE * (double)made / (double)job->new.size, w->batch.count,
                        encode_one, w));
    for (size_t i = 0; i < w->batch.count; i++) {
        vf_block_place place = {blocks[i].plain.start, written->end};
        if (!vf_array_append(&written->index, &job->allocator, &place, 1, sizeof place))
            return VF_NO_MEMORY(job->error);
        written->largest = (size_t)vf_max(written->largest,
                                          vf_max(blocks[i].stored.count, blocks[i].decoded_size));
        written->end += blocks[i].stored.count;
        VF_TRY(
            vf_sink_write(job->sink, blocks[i].stored.items, blocks[i].stored.count, job->error));
    }
    clear_batch(w);
    return VFILE_OK;
}

static vfile_status take_block(void *context, const vf_plain_block *block)
{
    block_writer *w = context;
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

static vfile_status write_segment(block_writer *w, uint64_t origin)
{
    vf_job *job = w->job;
    vf_array matches = {0};
    vfile_status status = vf_list_homes(&w->window, origin)
                              ? vf_find_matches(job, &w->settings->costs, &matches)
                              : VF_NO_MEMORY(job->error);
    vf_array_free(&job->homes, &job->allocator);
    if (status == VFILE_OK && !vf_drop_slight_dependencies(&w->window, origin, &matches))
        status = VF_NO_MEMORY(job->error);
    if (status == VFILE_OK)
        status = vf_plan_segment(&w->planner, origin, &matches);
    vf_array_free(&matches, &job->allocator);
    return status == VFILE_OK ? send_batch(w) : status;
}

static vfile_status write_segments(block_writer *w, const vfile_sink taps[2])
{
    vf_job *job = w->job;
    vf_vfp_limits limits = w->settings->limits;
    uint64_t size = vfile_size(job->result);
    double share = job->progress_scale;
    job->progress_scale = share * OPENING_SHARE;
    VF_TRY(vf_window_open(&w->window, job, limits.window, taps));
    if (!vfile_data(job->result) &&
        !(w->segment = vf_allocate(&job->allocator, vf_min_size(size, limits.segment))))
        return VF_NO_MEMORY(job->error);
    for (uint64_t origin = 0; origin < size; origin += job->new.size) {
        job->new.size = vf_min_size(size - origin, limits.segment);
        VF_TRY(vf_job_view(job, job->result, origin, &job->new, w->segment));
        VF_TRY(vf_window_move(&w->window, origin));
        if (taps)
            VF_TRY(vf_sink_write(&taps[1], job->new.data, job->new.size, job->error));
        job->progress_scale = share * (1 - OPENING_SHARE) * (double)job->new.size / (double)size;
        VF_TRY(write_segment(w, origin));
    }
    job->progress_scale = share;
    return VFILE_OK;
}

vfile_status vf_write_blocks(vf_job *job, const vf_vfp_settings *settings, const vfile_sink taps[2],
                             vf_written_blocks *written)
{
    block_writer w = {job, settings, written, .window.job = job};
    w.planner = (vf_planner){
        settings, &w.window,
        .builder = {job, settings, vfile_size(job->original), take_block, .context = &w},
        .finder = {.job = job, .settings = settings}};
    for (size_t i = 0; i < VF_MOST_THREADS; i++)
        w.encoders[i].compressor =
            (vf_compressor){job, settings->codec, settings->codec_level, NULL};
    vfile_status status = write_segments(&w, taps);
    clear_batch(&w);
    vf_window_free(&w.window);
    vf_builder_free(&w.planner.builder);
    vf_repeat_finder_free(&w.planner.finder);
    for (size_t i = 0; i < VF_MOST_THREADS; i++)
        vf_block_encoder_free(&w.encoders[i]);
    vf_release(&job->allocator, w.segment);
    vf_array_free(&w.batch, &job->allocator);
    return status;
}
