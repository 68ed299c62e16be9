#include "platform/pool.h"

#include "core/bytes.h"
#include "platform/thread.h"

typedef struct pool {
    vf_task *task;
    void *context;
    size_t count;
    vf_lock lock; /* for the rest */
    size_t next;
    bool has_failed;
} pool;

typedef struct pool_thread {
    vf_thread thread;
    pool *pool;
    size_t number;
} pool_thread;

static void run_tasks(void *context)
{
    const pool_thread *self = context;
    pool *shared = self->pool;
    vf_lock_acquire(&shared->lock);
    while (!shared->has_failed && shared->next < shared->count) {
        size_t index = shared->next++;
        vf_lock_release(&shared->lock);
        bool has_succeeded = shared->task(shared->context, index, self->number);
        vf_lock_acquire(&shared->lock);
        shared->has_failed |= !has_succeeded;
    }
    vf_lock_release(&shared->lock);
}

size_t vf_pool_size(size_t wanted)
{
    return vf_min_size(wanted ? wanted : vf_processor_count(), VF_MOST_THREADS);
}

bool vf_pool_run(size_t threads, size_t count, vf_task *task, void *context)
{
    pool shared = {.task = task, .context = context, .count = count};
    pool_thread others[VF_MOST_THREADS];
    size_t wanted = vf_min_size(vf_pool_size(threads), count);
    size_t started = 0;
    vf_lock_init(&shared.lock);
    /* A thread that will not start only leaves more for the others. */
    for (; started + 1 < wanted; started++) {
        pool_thread *other = &others[started];
        *other = (pool_thread){{.run = run_tasks, .context = other}, &shared, started + 1};
        if (!vf_thread_start(&other->thread))
            break;
    }
    run_tasks(&(pool_thread){.pool = &shared});
    while (started)
        vf_thread_join(&others[--started].thread);
    vf_lock_destroy(&shared.lock);
    return !shared.has_failed;
}
