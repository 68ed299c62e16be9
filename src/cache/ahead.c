/* The lanes alternate: job n is step n / VF_LANES of lane n % VF_LANES. */
#include "cache/ahead.h"

#if VF_WORKS_AHEAD

static bool do_step(void *context, uint64_t step)
{
    const struct vf_lane *lane = context;
    const vf_ahead *ahead = lane->ahead;
    unsigned index = (unsigned)(lane - ahead->lanes);
    ahead->job(ahead->context, step * VF_LANES + index, index);
    return true;
}

static vf_worker *worker_of(vf_ahead *ahead, uint64_t job)
{
    return &ahead->lanes[job % VF_LANES].worker;
}

bool vf_ahead_start(vf_ahead *ahead, vf_job *job, void *context)
{
    *ahead = (vf_ahead){.job = job, .context = context};
    for (struct vf_lane *lane = ahead->lanes; lane < ahead->lanes + VF_LANES; lane++) {
        lane->ahead = ahead;
        if (!vf_worker_start(&lane->worker, do_step, lane))
            return false;
    }
    return true;
}

void vf_ahead_stop(vf_ahead *ahead)
{
    for (size_t i = 0; i < VF_LANES; i++)
        vf_worker_stop(&ahead->lanes[i].worker);
}

void vf_ahead_post(vf_ahead *ahead)
{
    uint64_t job = ahead->posted++;
    vf_worker_allow(worker_of(ahead, job), job / VF_LANES + 1);
}

bool vf_ahead_is_ready(vf_ahead *ahead)
{
    return ahead->taken < ahead->posted &&
           vf_worker_done(worker_of(ahead, ahead->taken)) > ahead->taken / VF_LANES;
}

uint64_t vf_ahead_take(vf_ahead *ahead)
{
    (void)vf_worker_wait(worker_of(ahead, ahead->taken), ahead->taken / VF_LANES + 1);
    return ahead->taken++;
}

#endif
