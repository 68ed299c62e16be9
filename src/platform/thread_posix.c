#include "core/build_options.h"

#if VFILE_WITH_THREADS && !defined(_WIN32)
#include "platform/thread.h"

#include "core/bytes.h"

#include <signal.h>
#include <unistd.h>

/* musl gives a thread 128 KiB and macOS 512, too little to read through a long chain of updates. */
#define STACK_SIZE VF_MIB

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
    pthread_attr_t attributes;
    size_t stack_size;
    if (pthread_attr_init(&attributes) != 0)
        return false;
    if (pthread_attr_getstacksize(&attributes, &stack_size) == 0 && stack_size < STACK_SIZE)
        (void)pthread_attr_setstacksize(&attributes, STACK_SIZE);

    /* The program's signals are for its own threads, but a fault goes to the one that made it. */
    static const int faults[] = {SIGBUS, SIGFPE, SIGILL, SIGSEGV};
    sigset_t blocked;
    sigset_t before;
    (void)sigfillset(&blocked);
    for (size_t i = 0; i < VF_COUNT(faults); i++)
        (void)sigdelset(&blocked, faults[i]);
    (void)pthread_sigmask(SIG_SETMASK, &blocked, &before);
    bool is_started = pthread_create(&thread->os, &attributes, enter, thread) == 0;
    (void)pthread_sigmask(SIG_SETMASK, &before, NULL);
    (void)pthread_attr_destroy(&attributes);
    return is_started;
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

void vf_condition_init(vf_condition *condition)
{
    (void)pthread_cond_init(condition, NULL);
}

void vf_condition_wait(vf_condition *condition, vf_lock *lock)
{
    (void)pthread_cond_wait(condition, lock);
}

void vf_condition_signal(vf_condition *condition)
{
    (void)pthread_cond_signal(condition);
}

void vf_condition_destroy(vf_condition *condition)
{
    (void)pthread_cond_destroy(condition);
}

#endif
