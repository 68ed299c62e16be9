/* Preloaded into a tool, it makes one of the calls that change the disk go wrong.
 *
 * FAULT_STEP counts those calls from 1. FAULT says what happens there:
 *
 *   kill, term   the tool gets that signal
 *   stall        it gets SIGINT, and the call hangs
 *   error        that call fails
 *   full         that call and every later one that needs space fail
 *   run          the shell runs FAULT_COMMAND, with the step in $STEP; at each step if that is 0
 *
 * FAULT_LOG names a file that gets a line for each call. Flushes do nothing unless FAULT_FLUSHES is
 * set, and with FAULT_FUSE every disk claims to be a FUSE file system. */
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
#include <sys/vfs.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(name) *)dlsym(RTLD_NEXT, #name))

static atomic_long steps;

static void run_command(long step)
{
    char line[4096];
    (void)snprintf(line, sizeof line, "STEP=%ld; %s", step, getenv("FAULT_COMMAND"));
    (void)unsetenv("LD_PRELOAD");
    if (system(line) != 0) /* NOLINT(cert-env33-c) */
        abort();
}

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
    if (!fault || !first)
        return false;
    long step = ++steps;
    long past = strcmp(first, "0") == 0 ? 0 : step - strtol(first, NULL, 10);
    errno = strcmp(fault, "full") == 0 ? ENOSPC : EIO;
    if (strcmp(fault, "full") == 0)
        return past == 0 || (past > 0 && needs_space);
    if (past != 0 || strcmp(fault, "error") == 0)
        return past == 0;
    if (strcmp(fault, "run") == 0)
        run_command(step);
    else if (strcmp(fault, "stall") != 0)
        (void)kill(getpid(), strcmp(fault, "kill") == 0 ? SIGKILL : SIGTERM);
    else
        for ((void)kill(getpid(), SIGINT);;)
            (void)pause();
    return false;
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
    bool only_asks = strcmp(from, ".") == 0;
    return !only_asks && fails("rename", to, true)
               ? -1
               : REAL(renameat)(from_folder, from, to_folder, to);
}

int unlinkat(int folder, const char *name, int flags)
{
    return fails("remove", name, false) ? -1 : REAL(unlinkat)(folder, name, flags);
}

int syncfs(int descriptor)
{
    return fails("sync", "", true) ? -1 : getenv("FAULT_FLUSHES") ? REAL(syncfs)(descriptor) : 0;
}

int fsync(int descriptor)
{
    char link[64];
    char path[4096] = "";
    (void)snprintf(link, sizeof link, "/proc/self/fd/%d", descriptor);
    if (readlink(link, path, sizeof path - 1) < 0 || fails("flush", path, true))
        return -1;
    return getenv("FAULT_FLUSHES") ? REAL(fsync)(descriptor) : 0;
}

int fstatfs64(int descriptor, struct statfs64 *disk)
{
    int result = REAL(fstatfs64)(descriptor, disk);
    if (getenv("FAULT_FUSE"))
        disk->f_type = 0x65735546;
    return result;
}

/* NOLINTEND(readability-inconsistent-declaration-parameter-name) */
