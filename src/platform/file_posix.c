#include "core/build_options.h"

#if VFILE_WITH_FILES && !defined(_WIN32)
#include "platform/file.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

_Static_assert(sizeof(off_t) >= 8, "large file support is needed");
_Static_assert(PATH_MAX <= VF_PATH_SIZE, "realpath() would overrun its buffer");

static vfile_status fail(int code, const char *path, vfile_error *error)
{
    char buffer[128] = "unknown error";
#ifdef __USE_GNU /* this strerror_r() may leave the buffer alone */
    const char *cause = strerror_r(code, buffer, sizeof buffer);
#else
    const char *cause = buffer;
    (void)strerror_r(code, buffer, sizeof buffer);
#endif
    vfile_status status = code == ENOENT || code == ENOTDIR ? VFILE_ERR_NOT_FOUND : VFILE_ERR_IO;
    return VF_FAIL(error, status, path, "%s", cause);
}

static vfile_status measure(int descriptor, uint64_t *size, const char *path, vfile_error *error)
{
    struct stat info;
    if (fstat(descriptor, &info) != 0)
        return fail(errno, path, error);
    if (S_ISDIR(info.st_mode))
        return VF_FAIL(error, VFILE_ERR_IO, path, "is a directory, not a file");
    off_t end = S_ISREG(info.st_mode) ? info.st_size : lseek(descriptor, 0, SEEK_END);
    if (end < 0)
        return VF_FAIL(error, VFILE_ERR_IO, path, "is not seekable: save it to a file first");
    *size = (uint64_t)end;
    return VFILE_OK;
}

vfile_status vf_os_open(const char *path, vf_os_file *file, uint64_t *size, vfile_error *error)
{
    /* O_NONBLOCK keeps a FIFO from hanging here, and means nothing to a file. */
    do
        file->descriptor = open(path, O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY);
    while (file->descriptor < 0 && errno == EINTR);
    if (file->descriptor < 0)
        return fail(errno, path, error);
    vfile_status status = measure(file->descriptor, size, path, error);
    if (status != VFILE_OK)
        vf_os_close(*file);
    return status;
}

void vf_os_close(vf_os_file file)
{
    (void)close(file.descriptor);
}

vfile_status vf_os_read(vf_os_file file, void *out, size_t *size, uint64_t offset, const char *path,
                        vfile_error *error)
{
    ssize_t count;
    do
        count = pread(file.descriptor, out, *size, (off_t)offset);
    while (count < 0 && errno == EINTR);
    if (count < 0)
        return fail(errno, path, error);
    *size = (size_t)count;
    return VFILE_OK;
}

const uint8_t *vf_os_map(vf_os_file file, size_t size)
{
    void *data = mmap(NULL, size, PROT_READ, MAP_PRIVATE, file.descriptor, 0);
    return data == MAP_FAILED ? NULL : data;
}

void vf_os_unmap(const uint8_t *data, size_t size)
{
    (void)munmap((void *)data, size);
}

bool vf_os_is_folder(const char *path)
{
    struct stat info;
    return stat(path, &info) == 0 && S_ISDIR(info.st_mode);
}

static vfile_status visit_entry(DIR *folder, const char *name, vf_os_visitor *visit, void *context)
{
    struct stat info;
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0 ||
        fstatat(dirfd(folder), name, &info, AT_SYMLINK_NOFOLLOW) != 0)
        return VFILE_OK;
    if (S_ISDIR(info.st_mode))
        return visit(context, name, VF_OS_FOLDER, 0);
    bool is_link = S_ISLNK(info.st_mode);
    if ((is_link && fstatat(dirfd(folder), name, &info, 0) != 0) || !S_ISREG(info.st_mode))
        return VFILE_OK;
    return visit(context, name, is_link ? VF_OS_LINK_TO_FILE : VF_OS_FILE, (uint64_t)info.st_size);
}

vfile_status vf_os_list(const char *path, vf_os_visitor *visit, void *context, vfile_error *error)
{
    DIR *folder = opendir(path);
    if (!folder)
        return fail(errno, path, error);
    vfile_status status = VFILE_OK;
    while (status == VFILE_OK) {
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (!entry) {
            status = errno ? fail(errno, path, error) : VFILE_OK;
            break;
        }
        status = visit_entry(folder, entry->d_name, visit, context);
    }
    (void)closedir(folder);
    return status;
}

vfile_status vf_os_real_path(const char *path, char real[VF_PATH_SIZE], vfile_error *error)
{
    return realpath(path, real) ? VFILE_OK : fail(errno, path, error);
}

#endif
