/* The thread pool: independent, numbered tasks on several threads. The threads last for one call,
 * and nothing is allocated. Without VFILE_WITH_THREADS the caller does every task. */
#ifndef VF_PLATFORM_POOL_H
#define VF_PLATFORM_POOL_H

#include <stdbool.h>
#include <stddef.h>

/* Callers keep state for each thread in arrays of this size. Beyond it, their serial parts and
 * their memory outweigh the gain. */
#define VF_MOST_THREADS 16

/* Does task `index`. `thread` is 0 on the calling thread, and no two tasks that run at once have
 * the same. After a task returns false, no more are begun. */
typedef bool vf_task(void *context, size_t index, size_t thread);

/* How many threads to use if the user asks for `wanted`, where 0 means one for each processor. */
size_t vf_pool_size(size_t wanted);

/* Begins tasks 0 to `count` - 1 in that order, on at most vf_pool_size(threads) threads, the
 * caller's among them. Returns when none is running: true if all succeeded. */
bool vf_pool_run(size_t threads, size_t count, vf_task *task, void *context);

#endif
