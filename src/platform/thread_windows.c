#include "core/build_options.h"

#if VFILE_WITH_THREADS && defined(_WIN32)
#include "platform/thread.h"

#include <windows.h>

_Static_assert(sizeof(vf_lock) == sizeof(SRWLOCK), "vf_lock stands for an SRWLOCK");
_Static_assert(sizeof(vf_condition) == sizeof(CONDITION_VARIABLE), "and so for vf_condition");

unsigned vf_processor_count(void)
{
    SYSTEM_INFO info;
    GetSystemInfo(&info);
    return info.dwNumberOfProcessors;
}

static DWORD WINAPI enter(void *argument)
{
    vf_thread *thread = argument;
    thread->run(thread->context);
    return 0;
}

bool vf_thread_start(vf_thread *thread)
{
    thread->os = CreateThread(NULL, 0, enter, thread, 0, NULL);
    return thread->os != NULL;
}

void vf_thread_join(vf_thread *thread)
{
    WaitForSingleObject(thread->os, INFINITE);
    CloseHandle(thread->os);
}

void vf_lock_init(vf_lock *lock)
{
    InitializeSRWLock((PSRWLOCK)lock);
}

void vf_lock_acquire(vf_lock *lock)
{
    AcquireSRWLockExclusive((PSRWLOCK)lock);
}

void vf_lock_release(vf_lock *lock)
{
    ReleaseSRWLockExclusive((PSRWLOCK)lock);
}

void vf_lock_destroy(vf_lock *lock)
{
    (void)lock;
}

void vf_condition_init(vf_condition *condition)
{
    InitializeConditionVariable((PCONDITION_VARIABLE)condition);
}

void vf_condition_wait(vf_condition *condition, vf_lock *lock)
{
    SleepConditionVariableSRW((PCONDITION_VARIABLE)condition, (PSRWLOCK)lock, INFINITE, 0);
}

void vf_condition_signal(vf_condition *condition)
{
    WakeConditionVariable((PCONDITION_VARIABLE)condition);
}

void vf_condition_destroy(vf_condition *condition)
{
    (void)condition;
}

#endif
