#include "core/build_options.h"

#include "platform/process/process.h"

#include "platform/process/temporary.h"

#include <io.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <windows.h>

static const char *program_name;
static _Atomic(const char *) parting_line; /* set while interruptions are deferred */
static atomic_bool is_interrupted;
static UINT console_page;

static void restore_console(void)
{
    SetConsoleOutputCP(console_page);
}

void vf_process_prepare_streams(void)
{
    console_page = GetConsoleOutputCP();
    if (SetConsoleOutputCP(CP_UTF8))
        (void)atexit(restore_console);
}

char **vf_process_narrow_arguments(int count, wchar_t **wide)
{
    char **narrow = calloc((size_t)count + 1, sizeof *narrow);
    for (int i = 0; narrow && i < count; i++) {
        int size = WideCharToMultiByte(CP_UTF8, 0, wide[i], -1, NULL, 0, NULL, NULL);
        if (!(narrow[i] = malloc((size_t)size)))
            return NULL;
        WideCharToMultiByte(CP_UTF8, 0, wide[i], -1, narrow[i], size, NULL, NULL);
    }
    return narrow;
}

bool vf_process_is_watched(void)
{
    return _isatty(_fileno(stderr));
}

double vf_process_seconds(void)
{
    return (double)GetTickCount64() / 1e3;
}

/* It runs on a thread of its own, and the process ends when it returns. */
static BOOL WINAPI on_interruption(DWORD event)
{
    (void)event;
    is_interrupted = true;
    if (parting_line) {
        Sleep(VF_GRACE_MILLISECONDS);
        (void)fprintf(stderr, "%s: %s\n", program_name, parting_line);
    }
    vf_temporary_remove();
    return FALSE;
}

static LONG WINAPI on_exception(EXCEPTION_POINTERS *exception)
{
    vf_temporary_remove();
    if (exception->ExceptionRecord->ExceptionCode != EXCEPTION_IN_PAGE_ERROR)
        return EXCEPTION_CONTINUE_SEARCH;
    (void)fprintf(stderr, "%s: an input file could not be read while in use\n", program_name);
    ExitProcess(EXIT_FAILURE);
}

void vf_process_catch_signals(const char *program)
{
    program_name = program;
    SetConsoleCtrlHandler(on_interruption, TRUE);
    SetUnhandledExceptionFilter(on_exception);
}

void vf_process_defer_interruptions(const char *last_words)
{
    parting_line = last_words;
}

bool vf_process_is_interrupted(void)
{
    return is_interrupted;
}

void vf_process_end_if_interrupted(void)
{
    if (is_interrupted)
        ExitProcess(STATUS_CONTROL_C_EXIT);
}

/* Its clocks for threads are too coarse to tell. */
bool vf_process_has_busy_threads(void)
{
    return true;
}
