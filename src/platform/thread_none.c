#include "core/build_options.h"

#if !VFILE_WITH_THREADS
#include "platform/thread.h"

unsigned vf_processor_count(void)
{
    return 1;
}

bool vf_thread_start(vf_thread *thread)
{
    (void)thread;
    return false;
}

void vf_thread_join(vf_thread *thread)
{
    (void)thread;
}

void vf_lock_init(vf_lock *lock)
{
    (void)lock;
}

void vf_lock_acquire(vf_lock *lock)
{
    (void)lock;
}

void vf_lock_release(vf_lock *lock)
{
    (void)lock;
}

void vf_lock_destroy(vf_lock *lock)
{
    (void)lock;
}

void vf_condition_init(vf_condition *condition)
{
    (void)condition;
}

void vf_condition_wait(vf_condition *condition, vf_lock *lock)
{
    (void)condition, (void)lock;
}

void vf_condition_signal(vf_condition *condition)
{
    (void)condition;
}

void vf_condition_destroy(vf_condition *condition)
{
    (void)condition;
}

#endif
