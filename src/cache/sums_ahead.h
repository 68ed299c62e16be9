/* Sums stretches of a file on other threads, before a reader needs them. The threads read the file
 * themselves, so it must lie in memory or on disk. They neither allocate nor judge. */
#ifndef VF_SUMS_AHEAD_H
#define VF_SUMS_AHEAD_H

#include "cache/ahead.h"
#include "core/handle.h"

/* The most that are posted at a time. Each lane then has work queued while the reader sleeps. */
#define VF_MOST_SUMS_AHEAD 8U

typedef struct vf_sums_ahead vf_sums_ahead;

typedef struct vf_range_sum {
    vfile *file;
    uint64_t offset;
    uint64_t size;
    uint32_t checksum; /* the seed at first, and then the low half of the XXH64 */
} vf_range_sum;

/* Sums a range on the calling thread. Every build that reads VFP has this. */
vfile_status vf_sum_in_pass(vf_range_sum *range, const vf_pass *pass);

typedef struct vf_sum_job {
    size_t number;
    vf_range_sum range;
    bool is_summed; /* false if the file could not be read */
} vf_sum_job;

/* Whether other threads may read `file`, and *budget has room for them. If so, deducts it. */
bool vf_sums_ahead_allow(const vfile *file, size_t *budget);

/* NULL without memory, threads or a second processor. */
vf_sums_ahead *vf_sums_ahead_start(const vfile_allocator *allocator);
void vf_sums_ahead_stop(vf_sums_ahead *self);

/* Does nothing if that stretch is posted already, or if too many are. */
void vf_sums_ahead_post(vf_sums_ahead *self, vf_sum_job job);

/* Takes the oldest job if it is done. It waits for that while stretch `needed` is posted. */
bool vf_sums_ahead_take(vf_sums_ahead *self, size_t needed, vf_sum_job *job);

#endif
