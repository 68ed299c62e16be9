/* Threads and locks. Without VF_THREADS no thread starts and locks do nothing. */
#ifndef VF_PLATFORM_THREAD_H
#define VF_PLATFORM_THREAD_H

#include "config.h"

#include <stdbool.h>

#if VF_THREADS && !defined(_WIN32)
#include <pthread.h>
typedef pthread_t vf_os_thread;
typedef pthread_mutex_t vf_lock;
#else
typedef void *vf_os_thread;
typedef void *vf_lock; /* the size of an SRWLOCK */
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

#endif
