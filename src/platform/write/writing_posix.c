#include "core/build_options.h"

#if VFILE_WITH_FILES && !defined(_WIN32)
#include "platform/write/writing.h"

#include "platform/system.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#define FLUSH_EVERY (4U << 20) /* long enough for any disk to write at its best */

static vfile_status status_of(int code)
{
    switch (code) {
    case ENOSPC:
    case EDQUOT:
        return VFILE_ERR_NO_SPACE;
    case EBUSY:
    case ETXTBSY:
        return VFILE_ERR_BUSY;
    case EACCES:
    case EEXIST:
    case EILSEQ:
    case EINVAL: /* such as a character that FAT lacks */
    case ENAMETOOLONG:
    case ENOTEMPTY:
    case EPERM:
    case EROFS:
    case EXDEV:
        return VFILE_ERR_BLOCKED;
    case ELOOP:
    case ENOENT:
    case ENOTDIR:
        return VFILE_ERR_NOT_FOUND;
    case ENOMEM:
        return VFILE_ERR_NO_MEMORY;
    default:
        return VFILE_ERR_IO;
    }
}

vfile_status vf_os_fail_to_write(int code, const char *path, vfile_error *error)
{
    return error ? vf_os_fail_as(status_of(code), code, path, error) : status_of(code);
}

static vfile_status outcome(int result, const char *path, vfile_error *error)
{
    return result >= 0 ? VFILE_OK : vf_os_fail_to_write(errno, path, error);
}

vfile_status vf_os_create(const char *path, unsigned mode, vf_os_file *file, vfile_error *error)
{
    file->descriptor = open(path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    return outcome(file->descriptor, path, error);
}

vfile_status vf_os_make_folder(const char *path, unsigned mode, vfile_error *error)
{
    return outcome(mkdirat(AT_FDCWD, path, (mode_t)mode), path, error);
}

vfile_status vf_os_rename(const char *from, const char *to, vfile_error *error)
{
    return outcome(rename(from, to), to, error);
}

vfile_status vf_os_remove(const char *path, vf_os_kind kind, vfile_error *error)
{
    return outcome(kind == VF_OS_FOLDER ? rmdir(path) : unlink(path), path, error);
}

vfile_status vf_os_write(vf_os_file file, const void *data, size_t size, const char *path,
                         vfile_error *error)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write(file.descriptor, (const char *)data + done, size - done);
        if (count >= 0)
            done += (size_t)count;
        else if (errno == EAGAIN) /* a descriptor that came set not to block */
            (void)poll(&(struct pollfd){.fd = file.descriptor, .events = POLLOUT}, 1, -1);
        else if (errno == EFAULT) /* `data` lies in a mapped file */
            return VF_FAIL(error, VFILE_ERR_IO, path, "an input file shrank while in use");
        else if (errno != EINTR)
            return vf_os_fail_to_write(errno, path, error);
    }
    return VFILE_OK;
}

vfile_status vf_os_write_hole(vf_os_file file, uint64_t size, const char *path, vfile_error *error)
{
    off_t end = lseek(file.descriptor, (off_t)size, SEEK_CUR);
    return outcome(end < 0 ? -1 : ftruncate(file.descriptor, end), path, error);
}

void vf_os_flush_ahead(vf_os_file file, uint64_t *unflushed, size_t size)
{
    if ((*unflushed += size) < FLUSH_EVERY)
        return;
    *unflushed = 0;
#if VF_HAS_LINUX_CALLS && defined(SYNC_FILE_RANGE_WRITE)
    (void)sync_file_range(file.descriptor, 0, 0, SYNC_FILE_RANGE_WRITE);
#else
    (void)file;
#endif
}

static int flush(int descriptor)
{
#ifdef F_FULLFSYNC /* on macOS, fsync() stops at the drive's cache */
    if (fcntl(descriptor, F_FULLFSYNC) == 0)
        return 0;
#endif
    /* These two say that the file system has nothing to flush with. */
    return fsync(descriptor) == 0 || errno == EINVAL || errno == ENOTSUP ? 0 : -1;
}

vfile_status vf_os_finish(vf_os_file file, bool must_last, const char *path, vfile_error *error)
{
    vfile_status status = must_last ? outcome(flush(file.descriptor), path, error) : VFILE_OK;
    int result = close(file.descriptor);
    return status == VFILE_OK ? outcome(result, path, error) : status;
}

#endif
