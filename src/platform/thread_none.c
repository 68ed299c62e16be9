#include "core/build_options.h"

#if !VFILE_WITH_THREADS && !VF_IS_BARE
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

#endif
