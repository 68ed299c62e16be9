#include "patchr/folder_job.h"

#include <windows.h>

typedef struct errand {
    void (*work)(void *context);
    void *context;
} errand;

static DWORD WINAPI run(void *context)
{
    const errand *e = context;
    e->work(e->context);
    return 0;
}

void run_on_threads(void (*work)(void *context), void *context, unsigned most)
{
    SYSTEM_INFO system;
    HANDLE threads[MAXIMUM_WAIT_OBJECTS];
    errand e = {work, context};
    DWORD count = 0;
    GetSystemInfo(&system);
    while (count + 1 < most && count + 1 < system.dwNumberOfProcessors &&
           count < MAXIMUM_WAIT_OBJECTS &&
           (threads[count] = CreateThread(NULL, 0, run, &e, 0, NULL)) != NULL)
        count++;
    work(context);
    while (count--) {
        WaitForSingleObject(threads[count], INFINITE);
        CloseHandle(threads[count]);
    }
}
