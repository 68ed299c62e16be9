#include "common/fitting/input.h"

#include "common/cli.h"
#include "common/fitting/spool.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>
#ifndef _WIN32
#include <poll.h>
#endif

#define WRITER_WAIT_SECONDS 10

typedef struct pipe_end {
    int descriptor;
    const char *name;
    bool awaits_writer; /* until one comes, a named pipe reads as empty */
} pipe_end;

bool input_is_standard(const char *path)
{
    return strcmp(path, "-") == 0;
}

const char *input_name(const char *path)
{
    return input_is_standard(path) ? "standard input" : path;
}

/* Tells whether there are bytes, or the writer has come and gone, before the time is up. */
static bool wait_for_bytes(int descriptor, int milliseconds)
{
#ifdef _WIN32
    (void)descriptor, (void)milliseconds;
    return true;
#else
    return poll(&(struct pollfd){descriptor, POLLIN, 0}, 1, milliseconds) != 0;
#endif
}

static int64_t read_pipe(void *context, void *buffer, size_t size, vfile_error *error)
{
    pipe_end *end = context;
    bool is_silent =
        end->awaits_writer && !wait_for_bytes(end->descriptor, WRITER_WAIT_SECONDS * 1000);
    end->awaits_writer = false;
    for (;; is_silent = false) {
        int64_t count = read(end->descriptor, buffer, (unsigned)size);
        if (count == 0 && is_silent)
            return cli_report(error, VFILE_ERR_IO, "%s: is not seekable, and nothing writes to it",
                              end->name);
        if (count >= 0)
            return count;
        if (errno != EAGAIN && errno != EINTR)
            return cli_report(error, VFILE_ERR_IO, "%s: %s", end->name, strerror(errno));
        (void)wait_for_bytes(end->descriptor, -1);
    }
}

static vfile *open_standard_input(const vfile_options *options, vfile_error *error)
{
    pipe_end end = {STDIN_FILENO, input_name("-"), false};
    if (isatty(STDIN_FILENO)) {
        cli_report(error, VFILE_ERR_IO, "%s: is a terminal; redirect a file to it with <",
                   end.name);
        return NULL;
    }
#ifdef _WIN32
    (void)_setmode(STDIN_FILENO, O_BINARY);
#else
    /* A redirected file needs no copy, unless some of it has been read already. */
    struct stat info;
    bool is_readable = (fcntl(STDIN_FILENO, F_GETFL) & O_ACCMODE) != O_WRONLY;
    if (is_readable && fstat(STDIN_FILENO, &info) == 0 && lseek(STDIN_FILENO, 0, SEEK_CUR) == 0) {
        vfile *file = vfile_open("/dev/stdin", options, error);
        if (file || !S_ISREG(info.st_mode)) /* a device such as /dev/zero has no end */
            return name_and_close(file, end.name, options, error);
    }
#endif
    return spool_open(read_pipe, &end, end.name, options, error);
}

vfile *input_open(const char *path, const vfile_options *options, vfile_error *error)
{
    if (input_is_standard(path))
        return open_standard_input(options, error);
#ifndef _WIN32
    struct stat info;
    if (stat(path, &info) == 0 && S_ISFIFO(info.st_mode)) {
        pipe_end end = {open(path, O_RDONLY | O_NONBLOCK), path, true};
        if (end.descriptor < 0) {
            cli_report(error, VFILE_ERR_IO, "%s: %s", path, strerror(errno));
            return NULL;
        }
        vfile *file = spool_open(read_pipe, &end, path, options, error);
        (void)close(end.descriptor);
        return file;
    }
#endif
    return vfile_open(path, options, error);
}

vfile_identity input_identity(vfile *file)
{
    vfile_identity identity;
    bool is_known = vfile_identify(file, &identity, NULL) == VFILE_OK;
    return is_known ? identity : (vfile_identity){.format = ""};
}

bool input_is_archive(vfile *file)
{
    vfile_kind kind = input_identity(file).kind;
    return kind == VFILE_KIND_ARCHIVE || kind == VFILE_KIND_COMPRESSED;
}
