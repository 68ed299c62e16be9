#include "cache/sums_ahead.h"

#include "digest/xxh64.h"
#include "source/file_source.h"

#if VF_READS(VFP)

static vfile_status add_to_sum(void *state, const void *data, size_t size)
{
    vf_xxh64_add(state, data, size);
    return VFILE_OK;
}

vfile_status vf_sum_in_pass(vf_range_sum *range, const vf_pass *pass)
{
    vf_xxh64_state state;
    vf_xxh64_start(&state, range->checksum);
    VF_TRY(
        vf_scan(range->file, range->offset, range->size, &(vfile_sink){add_to_sum, &state}, pass));
    range->checksum = (uint32_t)vf_xxh64_end(&state);
    return VFILE_OK;
}

#endif
#if VF_READS(VFP) && VF_WORKS_AHEAD

#define PIECE (64 * VF_KIB) /* is summed while it is still in the processor's cache */

struct vf_sums_ahead {
    vf_ahead ahead;
    const vfile_allocator *allocator;
    vf_sum_job jobs[VF_MOST_SUMS_AHEAD];
    uint8_t buffers[VF_LANES][PIECE + VF_READ_ALIGNMENT];
};

static void sum(void *context, uint64_t number, unsigned lane)
{
    vf_sums_ahead *self = context;
    vf_sum_job *job = &self->jobs[number % VF_MOST_SUMS_AHEAD];
    vf_pass pass = {.buffer = vf_align_for_read(self->buffers[lane], 0), .capacity = PIECE};
    job->is_summed = vf_sum_in_pass(&job->range, &pass) == VFILE_OK;
}

bool vf_sums_ahead_allow(const vfile *file, size_t *budget)
{
    bool is_on_disk = !file->parent && vf_file_stamp(file) != 0;
    if (!(file->data || is_on_disk) || *budget < sizeof(vf_sums_ahead))
        return false;
    *budget -= sizeof(vf_sums_ahead);
    return true;
}

vf_sums_ahead *vf_sums_ahead_start(const vfile_allocator *allocator)
{
    vf_sums_ahead *self = vf_processor_count() > 1 ? vf_allocate(allocator, sizeof *self) : NULL;
    if (!self)
        return NULL;
    self->allocator = allocator;
    if (vf_ahead_start(&self->ahead, sum, self))
        return self;
    vf_sums_ahead_stop(self);
    return NULL;
}

void vf_sums_ahead_stop(vf_sums_ahead *self)
{
    vf_ahead_stop(&self->ahead);
    vf_release(self->allocator, self);
}

static bool is_posted(const vf_sums_ahead *self, size_t stretch)
{
    for (uint64_t i = self->ahead.taken; i < self->ahead.posted; i++)
        if (self->jobs[i % VF_MOST_SUMS_AHEAD].number == stretch)
            return true;
    return false;
}

void vf_sums_ahead_post(vf_sums_ahead *self, vf_sum_job job)
{
    if (self->ahead.posted - self->ahead.taken == VF_MOST_SUMS_AHEAD || is_posted(self, job.number))
        return;
    self->jobs[self->ahead.posted % VF_MOST_SUMS_AHEAD] = job;
    vf_ahead_post(&self->ahead);
}

bool vf_sums_ahead_take(vf_sums_ahead *self, size_t needed, vf_sum_job *job)
{
    if (!is_posted(self, needed) && !vf_ahead_is_ready(&self->ahead))
        return false;
    *job = self->jobs[vf_ahead_take(&self->ahead) % VF_MOST_SUMS_AHEAD];
    return true;
}

#endif
