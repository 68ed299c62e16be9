#include "common/output.h"

#include "common/cli.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define MOST_LINKS 40

static const char *shown_name;
static char target[PATH_MAX];
static char temporary[PATH_MAX];
static volatile sig_atomic_t has_temporary;
static int descriptor = -1;
static bool replaces_a_file;
static bool has_failed;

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

void output_catch_signals(void)
{
    static const int fatal[] = {SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGXCPU, SIGBUS};
    for (size_t i = 0; i < sizeof fatal / sizeof *fatal; i++) {
        struct sigaction action;
        if (sigaction(fatal[i], NULL, &action) != 0 || action.sa_handler == SIG_IGN)
            continue; /* as under nohup */
        action = (struct sigaction){.sa_handler = on_signal};
        (void)sigaction(fatal[i], &action, NULL);
    }
    /* These become errors from write(). */
    (void)signal(SIGPIPE, SIG_IGN);
    (void)signal(SIGXFSZ, SIG_IGN);
}

static bool fail(void)
{
    has_failed = true;
    return cli_fail_errno(shown_name);
}

/* Puts `name` in the folder of `beside`, or as it is if it is absolute. */
static bool place_beside(char out[PATH_MAX], const char *beside, const char *name)
{
    const char *slash = name[0] == '/' ? NULL : strrchr(beside, '/');
    size_t folder_length = slash ? (size_t)(slash - beside) + 1 : 0;
    if (folder_length + strlen(name) >= PATH_MAX) {
        errno = ENAMETOOLONG;
        return false;
    }
    memmove(out, beside, folder_length);
    memcpy(out + folder_length, name, strlen(name) + 1);
    return true;
}

/* `existing` is the file to be replaced, or NULL. */
static bool create_temporary(const struct stat *existing)
{
    if (!place_beside(temporary, target, ".vfile-XXXXXX"))
        return fail();
    /* No signal may come between making the file and knowing of it. */
    sigset_t all;
    sigset_t before;
    (void)sigfillset(&all);
    (void)sigprocmask(SIG_BLOCK, &all, &before);
    descriptor = mkstemp(temporary);
    has_temporary = descriptor >= 0;
    (void)sigprocmask(SIG_SETMASK, &before, NULL);
    if (descriptor < 0)
        return fail();

    mode_t mask = umask(0);
    (void)umask(mask);
    mode_t mode = existing ? existing->st_mode & 07777 : 0666 & ~mask;
    if (existing && fchown(descriptor, existing->st_uid, existing->st_gid) != 0)
        mode &= 0777;               /* a set-ID bit must not pass to another owner */
    (void)fchmod(descriptor, mode); /* some file systems have no permissions */
    replaces_a_file = existing != NULL;
    return true;
}

static bool follow_links(void)
{
    char link[PATH_MAX];
    ssize_t length;
    for (int hops = 0; (length = readlink(target, link, sizeof link - 1)) > 0; hops++) {
        link[length] = '\0';
        errno = ELOOP;
        if (hops == MOST_LINKS || !place_beside(target, target, link))
            return false;
    }
    return true;
}

bool output_open(const char *path)
{
    struct stat info;
    bool exists = stat(path, &info) == 0;
    shown_name = path;
    has_failed = false;
    if (strcmp(path, "-") == 0 || strcmp(path, "/dev/stdout") == 0) {
        shown_name = "standard output";
        descriptor = dup(STDOUT_FILENO);
    } else if (exists && !S_ISREG(info.st_mode)) {
        descriptor = open(path, O_WRONLY | O_NOCTTY);
    } else if (place_beside(target, "", path) && follow_links() &&
               (!exists || access(path, W_OK) == 0)) {
        return create_temporary(exists ? &info : NULL);
    }
    return descriptor >= 0 || fail();
}

bool output_open_exactly(const char *path)
{
    struct stat info;
    bool is_file = lstat(path, &info) == 0 && S_ISREG(info.st_mode);
    shown_name = path;
    has_failed = false;
    return place_beside(target, "", path) ? create_temporary(is_file ? &info : NULL) : fail();
}

vfile_status output_write(void *context, const void *data, size_t size)
{
    (void)context;
    for (size_t done = 0; done < size;) {
        ssize_t count = write(descriptor, (const char *)data + done, size - done);
        if (count < 0 && errno == EFAULT) /* `data` lies in a mapped file that shrank */
            on_signal(SIGBUS);
        if (count < 0 && errno != EINTR) {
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
    /* A power cut after the rename must not cost both the old file and the new. */
    if (keep && has_temporary && replaces_a_file && fsync(descriptor) != 0 && errno != EINVAL)
        keep = fail();
    if (descriptor >= 0 && close(descriptor) != 0 && keep)
        keep = fail();
    if (keep && has_temporary && rename(temporary, target) != 0)
        keep = fail();
    if (!keep && has_temporary)
        (void)unlink(temporary);
    has_temporary = false;
    descriptor = -1;
    return keep;
}

bool is_same_file(const char *a, const char *b)
{
    struct stat first;
    struct stat second;
    return stat(a, &first) == 0 && stat(b, &second) == 0 && S_ISREG(first.st_mode) &&
           first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}
