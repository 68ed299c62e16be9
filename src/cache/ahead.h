/* Jobs that threads do ahead of a reader. The reader posts them, numbered from 0, and takes their
 * results in the same order. Job n may use slot n % SLOTS of a ring that the reader keeps. */
#ifndef VF_AHEAD_H
#define VF_AHEAD_H

#include "platform/worker.h"

#include <stddef.h>

#define VF_WORKS_AHEAD (VFILE_WITH_THREADS && VFILE_WITH_CACHE)

/* Decoding or summing takes up to twice as long as the rest of a read. So one thread would keep the
 * reader waiting, and a third would only wait for it. */
#define VF_LANES 2U

/* Jobs of one lane never overlap, so they may share its scratch memory. */
typedef void vf_job(void *context, uint64_t number, unsigned lane);

/* It must not move while it runs. */
typedef struct vf_ahead {
    vf_job *job;
    void *context;
    uint64_t posted;
    uint64_t taken;
    struct vf_lane {
        vf_worker worker;
        struct vf_ahead *ahead;
    } lanes[VF_LANES];
} vf_ahead;

/* Returns false if its threads do not start. Stop it either way. */
bool vf_ahead_start(vf_ahead *ahead, vf_job *job, void *context);

/* Waits for the jobs in hand, and drops the others. */
void vf_ahead_stop(vf_ahead *ahead);

/* Hands over job number `posted`. */
void vf_ahead_post(vf_ahead *ahead);

/* Whether job number `taken` has been posted and is done. */
bool vf_ahead_is_ready(vf_ahead *ahead);

/* Waits for job number `taken`, which must have been posted, and returns that number. */
uint64_t vf_ahead_take(vf_ahead *ahead);

#endif
