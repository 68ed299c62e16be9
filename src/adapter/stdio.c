#include "core/build_options.h"

#if VFILE_WITH_STDIO
#include "core/error.h"

#include <errno.h>
#include <sys/types.h>
#include <vfile/stdio.h>

static int64_t read_or_set_errno(vfile *file, char *buffer, size_t size)
{
    int64_t count = vfile_read(file, buffer, size);
    if (count >= 0)
        return count;
    errno = count == VFILE_ERR_NO_MEMORY ? ENOMEM : EIO;
    return -1;
}

static int64_t seek_or_set_errno(vfile *file, int64_t offset, int whence)
{
    int64_t position = vfile_seek(file, offset, whence);
    if (position >= 0)
        return position;
    errno = EINVAL;
    return -1;
}

static int cookie_close(void *cookie)
{
    vfile_close(cookie);
    return 0;
}

#if VF_HAS_FUNOPEN

static int cookie_read(void *cookie, char *buffer, int size)
{
    return (int)read_or_set_errno(cookie, buffer, (size_t)size);
}

static off_t cookie_seek(void *cookie, off_t offset, int whence)
{
    return (off_t)seek_or_set_errno(cookie, offset, whence);
}

static FILE *open_stream(vfile *file)
{
    return funopen(file, cookie_read, NULL, cookie_seek, cookie_close);
}

#else

static ssize_t cookie_read(void *cookie, char *buffer, size_t size)
{
    return (ssize_t)read_or_set_errno(cookie, buffer, size);
}

/* With large file support off_t is glibc's off64_t, a name that musl lacks. */
static int cookie_seek(void *cookie, off_t *offset, int whence)
{
    int64_t position = seek_or_set_errno(cookie, *offset, whence);
    if (position < 0)
        return -1;
    *offset = position;
    return 0;
}

static FILE *open_stream(vfile *file)
{
    return fopencookie(
        file, "rb",
        (cookie_io_functions_t){.read = cookie_read, .seek = cookie_seek, .close = cookie_close});
}

#endif

FILE *vfile_to_stdio(vfile *file, const vfile_options *options, vfile_error *error)
{
    vfile *cursor = vfile_open_slice(file, 0, vfile_size(file), options, error);
    if (!cursor)
        return NULL;
    FILE *stream = open_stream(cursor);
    if (!stream) {
        vfile_close(cursor);
        (void)VF_NO_MEMORY(error);
    }
    return stream;
}

#endif
