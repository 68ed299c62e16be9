/* Preloaded into a tool, it makes one of the calls that change the disk go wrong.
 *
 * FAULT_STEP counts those calls from 1. FAULT is "kill" to be killed there, "term" to get SIGTERM,
 * or "full" for that call and every later one that needs space to fail. FAULT_LOG names a file that
 * gets a line for each call. */
#define _GNU_SOURCE
#undef _FORTIFY_SOURCE
#undef _FILE_OFFSET_BITS

#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

static atomic_long steps;

static bool fails(const char *call, const char *name, bool needs_space)
{
    const char *log = getenv("FAULT_LOG");
    FILE *lines = log ? fopen(log, "a") : NULL;
    if (lines) {
        (void)fprintf(lines, "%s %s\n", call, name);
        (void)fclose(lines);
    }
    const char *fault = getenv("FAULT");
    const char *first = getenv("FAULT_STEP");
    long past = fault && first ? ++steps - strtol(first, NULL, 10) : -1;
    if (past < 0)
        return false;
    if (strcmp(fault, "full") != 0) {
        if (past == 0)
            (void)kill(getpid(), strcmp(fault, "kill") == 0 ? SIGKILL : SIGTERM);
        return false;
    }
    errno = ENOSPC;
    return past == 0 || needs_space;
}

/* NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's are reserved */

int openat64(int folder, const char *name, int flags, ...)
{
    va_list arguments;
    va_start(arguments, flags);
    mode_t mode = flags & O_CREAT ? va_arg(arguments, mode_t) : 0;
    va_end(arguments);
    return flags & O_CREAT && fails("create", name, true)
               ? -1
               : REAL(openat64)(folder, name, flags, mode);
}

ssize_t write(int descriptor, const void *data, size_t size)
{
    return descriptor > STDERR_FILENO && fails("write", "", true)
               ? -1
               : REAL(write)(descriptor, data, size);
}

int mkdirat(int folder, const char *name, mode_t mode)
{
    return fails("mkdir", name, true) ? -1 : REAL(mkdirat)(folder, name, mode);
}

int symlinkat(const char *target, int folder, const char *name)
{
    return fails("link", name, true) ? -1 : REAL(symlinkat)(target, folder, name);
}

int renameat(int from_folder, const char *from, int to_folder, const char *to)
{
    return fails("rename", to, true) ? -1 : REAL(renameat)(from_folder, from, to_folder, to);
}

int unlinkat(int folder, const char *name, int flags)
{
    return fails("remove", name, false) ? -1 : REAL(unlinkat)(folder, name, flags);
}

/* No power fails here, so the tests need not wait for the disk. */
int syncfs(int descriptor)
{
    (void)descriptor;
    return fails("sync", "", true) ? -1 : 0;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
