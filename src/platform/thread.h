/* Threads and locks. Without VFILE_WITH_THREADS no thread starts, and locks and conditions do
 * nothing. Only pool.h and worker.h start threads. */
#ifndef VF_PLATFORM_THREAD_H
#define VF_PLATFORM_THREAD_H

#include "core/build_options.h"

#include <stdbool.h>

#if VFILE_WITH_THREADS && !defined(_WIN32)
#include <pthread.h>
typedef pthread_t vf_os_thread;
typedef pthread_mutex_t vf_lock;
typedef pthread_cond_t vf_condition;
#else
typedef void *vf_os_thread;
typedef void *vf_lock;      /* the size of an SRWLOCK */
typedef void *vf_condition; /* and of a CONDITION_VARIABLE */
#endif

typedef struct vf_thread {
    void (*run)(void *context);
    void *context;
    vf_os_thread os;
} vf_thread;

unsigned vf_processor_count(void);
bool vf_thread_start(vf_thread *thread);
void vf_thread_join(vf_thread *thread);

void vf_lock_init(vf_lock *lock);
void vf_lock_acquire(vf_lock *lock);
void vf_lock_release(vf_lock *lock);
void vf_lock_destroy(vf_lock *lock);

/* A wait may end for no reason. */
void vf_condition_init(vf_condition *condition);
void vf_condition_wait(vf_condition *condition, vf_lock *lock);
void vf_condition_signal(vf_condition *condition);
void vf_condition_destroy(vf_condition *condition);

#endif
