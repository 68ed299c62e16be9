#include "platform/thread.h"

#include <unistd.h>

unsigned vf_processor_count(void)
{
    long count = sysconf(_SC_NPROCESSORS_ONLN);
    return count > 0 ? (unsigned)count : 1;
}

static void *enter(void *argument)
{
    vf_thread *thread = argument;
    thread->run(thread->context);
    return NULL;
}

bool vf_thread_start(vf_thread *thread)
{
    return pthread_create(&thread->os, NULL, enter, thread) == 0;
}

void vf_thread_join(vf_thread *thread)
{
    (void)pthread_join(thread->os, NULL);
}

void vf_lock_init(vf_lock *lock)
{
    (void)pthread_mutex_init(lock, NULL);
}

void vf_lock_acquire(vf_lock *lock)
{
    (void)pthread_mutex_lock(lock);
}

void vf_lock_release(vf_lock *lock)
{
    (void)pthread_mutex_unlock(lock);
}

void vf_lock_destroy(vf_lock *lock)
{
    (void)pthread_mutex_destroy(lock);
}
