#include "core/build_options.h"

#include "platform/process/pipe.h"

#include "platform/system.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <signal.h>
#include <stdlib.h>
#include <unistd.h>

/* Ample for the other half of a shell's command to start. */
#define WRITER_WAIT_MILLISECONDS 10000

vfile_status vf_pipe_open(vf_pipe *pipe, const char *path, const char *name, vfile_error *error)
{
    struct stat info;
    if (path) {
        bool is_pipe = stat(path, &info) == 0 && S_ISFIFO(info.st_mode);
        *pipe = is_pipe ? (vf_pipe){name, open(path, O_RDONLY | O_NONBLOCK), NULL, true}
                        : (vf_pipe){name, -1, path, false};
        return is_pipe && pipe->descriptor < 0 ? vf_os_fail_as(VFILE_ERR_IO, errno, name, error)
                                               : VFILE_OK;
    }
    if (isatty(STDIN_FILENO))
        return VF_FAIL(error, VFILE_ERR_IO, name, "is a terminal; redirect a file to it with <");
    /* A redirected file needs no copy, unless some of it has been read already. A device such as
     * /dev/zero must not be copied, as it has no end. */
    bool is_file = (fcntl(STDIN_FILENO, F_GETFL) & O_ACCMODE) != O_WRONLY &&
                   fstat(STDIN_FILENO, &info) == 0 && lseek(STDIN_FILENO, 0, SEEK_CUR) == 0;
    *pipe = (vf_pipe){name, is_file && !S_ISREG(info.st_mode) ? -1 : STDIN_FILENO,
                      is_file ? "/dev/stdin" : NULL, false};
    return VFILE_OK;
}

int64_t vf_pipe_read(void *pipe, void *buffer, size_t size, vfile_error *error)
{
    vf_pipe *self = pipe;
    struct pollfd wanted = {self->descriptor, POLLIN, 0};
    bool is_silent = self->awaits_writer && poll(&wanted, 1, WRITER_WAIT_MILLISECONDS) == 0;
    self->awaits_writer = false;
    for (;; is_silent = false) {
        int64_t count = read(self->descriptor, buffer, size);
        if (count == 0 && is_silent)
            return VF_FAIL(error, VFILE_ERR_IO, self->name,
                           "is not seekable, and nothing writes to it");
        if (count >= 0)
            return count;
        if (errno != EAGAIN && errno != EINTR)
            return vf_os_fail_as(VFILE_ERR_IO, errno, self->name, error);
        (void)poll(&wanted, 1, -1);
    }
}

void vf_pipe_close(vf_pipe *pipe)
{
    if (pipe->descriptor > STDIN_FILENO)
        (void)close(pipe->descriptor);
}

vfile_status vf_os_create_nameless(vf_os_file *file, vfile_error *error)
{
    char path[VF_PATH_SIZE];
    const char *folder = getenv("TMPDIR");
    (void)snprintf(path, sizeof path, "%s/vfile-XXXXXX", folder && *folder ? folder : "/tmp");
    sigset_t all;
    sigset_t before;
    (void)sigfillset(&all); /* no signal may come while the file has its name */
    (void)sigprocmask(SIG_BLOCK, &all, &before);
    file->descriptor = mkstemp(path);
    int code = errno;
    if (file->descriptor >= 0)
        (void)unlink(path);
    (void)sigprocmask(SIG_SETMASK, &before, NULL);
    return file->descriptor >= 0 ? VFILE_OK : vf_os_fail_as(VFILE_ERR_IO, code, NULL, error);
}
