#include "diff/job.h"

#include "digest/crc.h"

typedef struct stage {
    vf_job *job;
    double share;
    size_t count;
    vf_task *task;
    void *context;
    vfile_status status; /* of the last report of progress */
} stage;

static void *locked_allocate(void *context, size_t size)
{
    vf_job *job = context;
    vf_lock_acquire(&job->lock);
    void *block = vf_allocate(&job->options.allocator, size);
    vf_lock_release(&job->lock);
    return block;
}

static void locked_release(void *context, void *block)
{
    vf_job *job = context;
    vf_lock_acquire(&job->lock);
    vf_release(&job->options.allocator, block);
    vf_lock_release(&job->lock);
}

static vfile_status resolve_options(vfile_diff_options *options, const vfile_diff_options *given,
                                    vfile_options *reading, vfile_error *error)
{
    *options = (vfile_diff_options)VFILE_DIFF_OPTIONS_INIT;
    if (given && given->struct_size < offsetof(vfile_diff_options, threads) + sizeof(size_t))
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL,
                       "options must start from VFILE_DIFF_OPTIONS_INIT");
    if (given)
        memcpy(options, given, vf_min_size(given->struct_size, sizeof *options));
    vfile_options wanted = VFILE_OPTIONS_INIT;
    wanted.allocator = options->allocator;
    VF_TRY(vf_options_resolve(reading, &wanted, error));
    options->allocator = reading->allocator;
    return VFILE_OK;
}

vfile_status vf_job_start(vf_job *job, const vfile_sink *sink, const vfile_diff_options *options,
                          vfile_error *error)
{
    if (!sink || !sink->write)
        return VF_NULL_ARGUMENT(error);
    *job = (vf_job){.allocator = {locked_allocate, locked_release, job},
                    .sink = sink,
                    .error = error,
                    .progress_scale = 1};
    VF_TRY(resolve_options(&job->options, options, &job->reading, error));
    job->has_own_allocator = options && options->allocator.allocate;
    job->threads = vf_pool_size(job->options.threads);
    vf_lock_init(&job->lock);
    return VFILE_OK;
}

void vf_job_end(vf_job *job)
{
    vf_lock_destroy(&job->lock);
}

size_t vf_file_at(const vf_array *places, uint64_t offset)
{
    const vf_file_place *files = places->items;
    size_t number = 0;
    for (size_t count = places->count; count > 1; count -= count / 2)
        number += files[number + count / 2].start <= offset ? count / 2 : 0;
    return number;
}

vfile_status vf_job_view(const vf_job *job, vfile *file, uint64_t offset, vf_bytes *bytes,
                         void *room)
{
    const uint8_t *data = vfile_data(file);
    bytes->data = data ? data + offset : room;
    return !data && vfile_read_at(file, room, bytes->size, offset) < 0
               ? vf_forward(job->error, vfile_last_error(file))
               : VFILE_OK;
}

vfile_status vf_job_load(const vf_job *job, vfile *file, vf_bytes *bytes, void **copy)
{
    bytes->size = (size_t)vfile_size(file);
    if (!vfile_data(file) && !(*copy = vf_allocate(&job->allocator, bytes->size)))
        return VF_NO_MEMORY(job->error);
    return vf_job_view(job, file, 0, bytes, *copy);
}

static vfile_status scan(vf_job *job, vfile *file, const vfile_sink *sink, double share, void *room)
{
    uint64_t size = vfile_size(file);
    vf_bytes piece;
    for (uint64_t offset = 0; offset < size; offset += piece.size) {
        piece.size = vf_min_size(size - offset, VF_SCAN_PIECE);
        VF_TRY(vf_job_view(job, file, offset, &piece, room));
        VF_TRY(vf_sink_write(sink, piece.data, piece.size, job->error));
        VF_TRY(vf_advance_progress(job, share * (double)piece.size / (double)size));
    }
    return VFILE_OK;
}

vfile_status vf_job_scan(vf_job *job, vfile *file, const vfile_sink *sink, double share)
{
    void *room = vf_allocate(&job->allocator, VF_SCAN_PIECE);
    vfile_status status = room ? scan(job, file, sink, share, room) : VF_NO_MEMORY(job->error);
    vf_release(&job->allocator, room);
    return status;
}

vfile_status vf_advance_progress(vf_job *job, double share)
{
    job->progress += share * job->progress_scale;
    return vf_report_progress(job, job->progress);
}

vfile_status vf_report_progress(const vf_job *job, double fraction)
{
    const vfile_diff_options *options = &job->options;
    vfile_status status = options->progress ? options->progress(options->progress_context,
                                                                fraction < 1 ? fraction : 1)
                                            : VFILE_OK;
    return status == VFILE_OK ? status : VF_FAIL(job->error, status, NULL, "stopped by the caller");
}

static bool run_and_report(void *context, size_t index, size_t thread)
{
    stage *s = context;
    if (!s->task(s->context, index, thread))
        return false;
    if (thread != 0)
        return true;
    s->status =
        vf_report_progress(s->job, s->job->progress + s->share * (double)index / (double)s->count);
    return s->status == VFILE_OK;
}

vfile_status vf_run_stage(vf_job *job, double share, size_t count, vf_task *task, void *context)
{
    stage s = {job, share * job->progress_scale, count, task, context, VFILE_OK};
    bool is_done = vf_pool_run(job->threads, count, run_and_report, &s);
    job->progress += s.share;
    return is_done || s.status != VFILE_OK ? s.status : VF_NO_MEMORY(job->error);
}

typedef struct summing {
    const vf_job *job;
    uint32_t *crcs;
} summing;

static bool sum_input(void *context, size_t index, size_t thread)
{
    const summing *s = context;
    const vf_bytes *input = index ? &s->job->new : &s->job->old;
    (void)thread;
    s->crcs[index] = vf_crc32(0, input->data, input->size);
    return true;
}

vfile_status vf_sum_inputs(vf_job *job, uint32_t crcs[2])
{
    return vf_run_stage(job, 0.02, 2, sum_input, &(summing){job, crcs});
}
