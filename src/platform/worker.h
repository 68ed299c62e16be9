/* A helper thread that does numbered steps in order, as far as its owner allows.
 *
 * Step n uses slot n % SLOTS of a ring that the owner keeps. The slot is the worker's from the call
 * that allows the step until a call reports it done, and otherwise the owner's, with no other lock.
 *
 *   Reading ahead:  allow(n + SLOTS); wait(n + 1); use slot n.
 *   Writing behind: fill slot n; allow(n + 1); wait(n + 2 - SLOTS), once that is above 0.
 *   One job:        describe it; allow(n + 1); do something else; wait(n + 1).
 *
 * A worker has one owner at a time, and must not move while it runs. Nothing is allocated. */
#ifndef VF_PLATFORM_WORKER_H
#define VF_PLATFORM_WORKER_H

#include "platform/thread.h"

#include <stdint.h>

/* Does step `number`, counted from 0. After a step returns false, no more are begun. */
typedef bool vf_step(void *context, uint64_t number);

/* All zeros is a worker that is not running. The owner may read `is_running`. */
typedef struct vf_worker {
    bool is_running;
    vf_step *step;
    void *context;
    vf_thread thread;
    vf_condition changed;
    vf_lock lock; /* for the rest */
    uint64_t allowed;
    uint64_t done;
    bool is_ending;
} vf_worker;

/* Returns false if no thread starts, as always without VFILE_WITH_THREADS. Whether one would pay is
 * for the caller to judge, from vf_processor_count(). */
bool vf_worker_start(vf_worker *worker, vf_step *step, void *context);

/* Lets the first `count` steps be done. `count` never falls. */
void vf_worker_allow(vf_worker *worker, uint64_t count);

/* Waits for the first `count` steps, which must have been allowed. Returns false if one of them
 * failed. */
bool vf_worker_wait(vf_worker *worker, uint64_t count);

/* How many steps have succeeded. Does not wait. */
uint64_t vf_worker_done(vf_worker *worker);

/* Waits for the step in hand, drops the others and ends the thread, if there is one. The worker may
 * then be started again, from step 0. */
void vf_worker_stop(vf_worker *worker);

#endif
