#include "common/output.h"

#include "common/attributes.h"
#include "common/cli.h"
#include "common/destination.h"
#include "common/write_behind.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define MOST_ATTEMPTS 100      /* to find a free temporary name */
#define LONG_OUTPUT (2U << 20) /* for a shorter one, a second thread costs more than it saves */

static const char *shown_name;
static destination target;
static char temporary[PATH_MAX];
static volatile sig_atomic_t has_temporary;
static int descriptor = -1;
static bool has_failed;
static uint64_t written;
static bool writes_behind;

static void say_in_handler(const char *text)
{
    if (write(STDERR_FILENO, text, strlen(text)) < 0)
        return; /* there is nowhere left to say it */
}

static void on_signal(int number)
{
    if (has_temporary)
        (void)unlink(temporary);
    if (number == SIGBUS) {
        say_in_handler(cli_name);
        say_in_handler(": an input file shrank, or could not be read, while in use\n");
        _exit(EXIT_FAILURE);
    }
    (void)signal(number, SIG_DFL);
    (void)raise(number);
}

/* A signal that is ignored, as under nohup, or that a profiler has taken, is left as it is. */
static void catch_signal(int number)
{
    struct sigaction action;
    if (sigaction(number, NULL, &action) != 0 || action.sa_handler == SIG_IGN ||
        (action.sa_handler != SIG_DFL && number != SIGBUS))
        return;
    action = (struct sigaction){.sa_handler = on_signal};
    (void)sigaction(number, &action, NULL);
}

void output_catch_signals(void)
{
    static const int fatal[] = {
        SIGABRT,   SIGALRM, SIGBUS,  SIGFPE,  SIGHUP,  SIGILL,  SIGINT,    SIGPROF, SIGQUIT,
        SIGSEGV,   SIGSYS,  SIGTERM, SIGTRAP, SIGUSR1, SIGUSR2, SIGVTALRM, SIGXCPU,
#ifdef __linux__
        SIGPOLL,   SIGPWR,
#endif
#ifdef SIGSTKFLT
        SIGSTKFLT,
#endif
#ifdef SIGEMT
        SIGEMT,
#endif
    };
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++)
        catch_signal(fatal[i]);
#ifdef SIGRTMIN
    for (int number = SIGRTMIN; number <= SIGRTMAX; number++)
        catch_signal(number);
#endif
    /* These become errors from write(). */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
}

static bool fail(void)
{
    has_failed = true;
    return cli_fail_errno(shown_name);
}

/* Unlike mkstemp(), this lets the umask or the folder's default ACL decide a new file's mode. */
static int create_unique(mode_t mode)
{
    unsigned number = (unsigned)getpid() * 2654435761U ^ (unsigned)time(NULL);
    for (int attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
        char name[sizeof ".vfile-XXXXXX"];
        number = number * 1664525U + 1013904223U;
        (void)snprintf(name, sizeof name, ".vfile-%06x", number >> 8);
        if (!place_beside(temporary, target.path, name))
            break;
        int created = open(temporary, O_WRONLY | O_CREAT | O_EXCL, mode);
        if (created >= 0 || errno != EEXIST)
            return created;
    }
    return -1;
}

static bool create_temporary(void)
{
    /* No signal may come between making the file and knowing of it. */
    sigset_t all;
    sigset_t before;
    (void)sigfillset(&all);
    (void)sigprocmask(SIG_BLOCK, &all, &before);
    descriptor = create_unique(target.kind == DESTINATION_FILE ? 0600 : 0666);
    has_temporary = descriptor >= 0;
    (void)sigprocmask(SIG_SETMASK, &before, NULL);
    return descriptor >= 0 || fail();
}

bool output_open(const char *path)
{
    shown_name = strcmp(path, "-") == 0 ? "standard output" : path;
    has_failed = false;
    if (!destination_find(&target, path))
        return fail();
    if (target.kind == DESTINATION_DESCRIPTOR) {
        shown_name = target.descriptor == STDOUT_FILENO ? "standard output" : path;
        descriptor = dup(target.descriptor);
    } else if (target.kind == DESTINATION_DIRECT) {
        descriptor = open(path, O_WRONLY | O_NOCTTY | (S_ISREG(target.info.st_mode) ? O_TRUNC : 0));
    } else if (target.kind == DESTINATION_NEW || access(path, W_OK) == 0) {
        return create_temporary();
    }
    return descriptor >= 0 || fail();
}

bool output_open_exactly(const char *path)
{
    bool is_file = lstat(path, &target.info) == 0 && S_ISREG(target.info.st_mode);
    target.kind = is_file ? DESTINATION_FILE : DESTINATION_NEW;
    shown_name = path;
    has_failed = false;
    return place_beside(target.path, "", path) ? create_temporary() : fail();
}

vfile_status output_write(void *context, const void *data, size_t size)
{
    (void)context;
    if (TOOLS_WITH_THREADS && has_temporary && written < LONG_OUTPUT &&
        (written += size) >= LONG_OUTPUT)
        writes_behind = write_behind_start(descriptor);
    if (TOOLS_WITH_THREADS && writes_behind)
        return write_behind_add(data, size) || fail() ? VFILE_OK : VFILE_ERR_IO;
    for (size_t done = 0; done < size;) {
        ssize_t count = write(descriptor, (const char *)data + done, size - done);
        if (count < 0 && errno == EFAULT) /* `data` lies in a mapped file that shrank */
            on_signal(SIGBUS);
        if (count < 0 && errno == EAGAIN) { /* a descriptor that came set not to block */
            (void)poll(&(struct pollfd){.fd = descriptor, .events = POLLOUT}, 1, -1);
        } else if (count < 0 && errno != EINTR) {
            (void)fail();
            return VFILE_ERR_IO;
        }
        done += count > 0 ? (size_t)count : 0;
    }
    return VFILE_OK;
}

bool output_has_failed(void)
{
    return has_failed;
}

bool output_close(bool keep)
{
    keep = keep && !has_failed;
    if (TOOLS_WITH_THREADS && writes_behind && !write_behind_finish() && keep)
        keep = fail();
    writes_behind = false;
    written = 0;
    if (keep && has_temporary && target.kind == DESTINATION_FILE) {
        attributes_copy(descriptor, target.path, &target.info);
        /* A power cut after the rename must not cost both the old file and the new. */
        if (fsync(descriptor) != 0 && errno != EINVAL)
            keep = fail();
    }
    if (descriptor >= 0 && close(descriptor) != 0 && keep)
        keep = fail();
    if (keep && has_temporary && rename(temporary, target.path) != 0)
        keep = fail();
    if (!keep && has_temporary)
        (void)unlink(temporary);
    has_temporary = false;
    descriptor = -1;
    return keep;
}
