#define _GNU_SOURCE /* fopencookie */
#include "core/build_options.h"

#if VFILE_WITH_STDIO
#include "core/error.h"

#include <errno.h>
#include <vfile/stdio.h>

static ssize_t cookie_read(void *cookie, char *buffer, size_t size)
{
    int64_t count = vfile_read(cookie, buffer, size);
    if (count >= 0)
        return (ssize_t)count;
    errno = count == VFILE_ERR_NO_MEMORY ? ENOMEM : EIO;
    return -1;
}

static int cookie_seek(void *cookie, off64_t *offset, int whence)
{
    int64_t position = vfile_seek(cookie, *offset, whence);
    if (position < 0) {
        errno = EINVAL;
        return -1;
    }
    *offset = position;
    return 0;
}

static int cookie_close(void *cookie)
{
    vfile_close(cookie);
    return 0;
}

FILE *vfile_to_stdio(vfile *file, const vfile_options *options, vfile_error *error)
{
    vfile *cursor = vfile_open_slice(file, 0, vfile_size(file), options, error);
    if (!cursor)
        return NULL;
    FILE *stream = fopencookie(
        cursor, "rb",
        (cookie_io_functions_t){.read = cookie_read, .seek = cookie_seek, .close = cookie_close});
    if (!stream) {
        vfile_close(cursor);
        (void)VF_NO_MEMORY(error);
    }
    return stream;
}

#endif
