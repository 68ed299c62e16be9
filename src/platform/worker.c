/* One condition serves both threads. The worker waits only when every allowed step is done and the
 * owner only when one is not, so a signal cannot wake the wrong one. */
#include "platform/worker.h"

static void run_steps(void *context)
{
    vf_worker *worker = context;
    vf_lock_acquire(&worker->lock);
    while (!worker->is_ending) {
        uint64_t number = worker->done;
        if (number >= worker->allowed) {
            vf_condition_wait(&worker->changed, &worker->lock);
            continue;
        }
        vf_lock_release(&worker->lock);
        bool has_succeeded = worker->step(worker->context, number);
        vf_lock_acquire(&worker->lock);
        worker->done += has_succeeded;
        worker->is_ending |= !has_succeeded;
        vf_condition_signal(&worker->changed);
    }
    vf_lock_release(&worker->lock);
}

static void destroy(vf_worker *worker)
{
    vf_condition_destroy(&worker->changed);
    vf_lock_destroy(&worker->lock);
    worker->is_running = false;
}

bool vf_worker_start(vf_worker *worker, vf_step *step, void *context)
{
    *worker = (vf_worker){.is_running = true,
                          .step = step,
                          .context = context,
                          .thread = {.run = run_steps, .context = worker}};
    vf_lock_init(&worker->lock);
    vf_condition_init(&worker->changed);
    if (!vf_thread_start(&worker->thread))
        destroy(worker);
    return worker->is_running;
}

void vf_worker_allow(vf_worker *worker, uint64_t count)
{
    vf_lock_acquire(&worker->lock);
    worker->allowed = count;
    vf_lock_release(&worker->lock);
    vf_condition_signal(&worker->changed);
}

bool vf_worker_wait(vf_worker *worker, uint64_t count)
{
    vf_lock_acquire(&worker->lock);
    while (worker->done < count && !worker->is_ending)
        vf_condition_wait(&worker->changed, &worker->lock);
    bool is_done = worker->done >= count;
    vf_lock_release(&worker->lock);
    return is_done;
}

uint64_t vf_worker_done(vf_worker *worker)
{
    vf_lock_acquire(&worker->lock);
    uint64_t done = worker->done;
    vf_lock_release(&worker->lock);
    return done;
}

void vf_worker_stop(vf_worker *worker)
{
    if (!worker->is_running)
        return;
    vf_lock_acquire(&worker->lock);
    worker->is_ending = true;
    vf_lock_release(&worker->lock);
    vf_condition_signal(&worker->changed);
    vf_thread_join(&worker->thread);
    destroy(worker);
}
