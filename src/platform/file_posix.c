#include "core/build_options.h"

#if VFILE_WITH_FILES && !defined(_WIN32)
#include "platform/system.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <time.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/syscall.h>
#include <sys/xattr.h>
#endif

_Static_assert(sizeof(off_t) >= 8, "large file support is needed");
_Static_assert(PATH_MAX <= VF_PATH_SIZE, "realpath() would overrun its buffer");

vfile_status vf_os_fail_as(vfile_status status, int code, const char *path, vfile_error *error)
{
    char buffer[128] = "unknown error";
#ifdef __USE_GNU /* this strerror_r() may leave the buffer alone */
    const char *cause = strerror_r(code, buffer, sizeof buffer);
#else
    const char *cause = buffer;
    (void)strerror_r(code, buffer, sizeof buffer);
#endif
    return VF_FAIL(error, status, path, "%s", cause);
}

static vfile_status fail(int code, const char *path, vfile_error *error)
{
    vfile_status status = code == ENOENT || code == ENOTDIR ? VFILE_ERR_NOT_FOUND
                          : code == ENOMEM                  ? VFILE_ERR_NO_MEMORY
                                                            : VFILE_ERR_IO;
    return vf_os_fail_as(status, code, path, error);
}

vf_os_info vf_os_info_of(const struct stat *status)
{
    mode_t mode = status->st_mode;
    uint64_t stamp = vf_stamp_add((uint64_t)status->st_ino, (uint64_t)status->st_size << 32);
    stamp = vf_stamp_add(stamp, (uint64_t)status->st_mtime);
    stamp = vf_stamp_add(stamp, (uint64_t)status->st_ctime);
#ifdef __APPLE__
    stamp = vf_stamp_add(stamp, (uint64_t)status->st_mtimespec.tv_nsec);
    stamp = vf_stamp_add(stamp, (uint64_t)status->st_ctimespec.tv_nsec);
#else
    stamp = vf_stamp_add(stamp, (uint64_t)status->st_mtim.tv_nsec);
    stamp = vf_stamp_add(stamp, (uint64_t)status->st_ctim.tv_nsec);
#endif
    uint64_t size = (uint64_t)status->st_size;
    uint64_t stored = (uint64_t)status->st_blocks * 512;
    return (vf_os_info){.kind = S_ISREG(mode)   ? VF_OS_FILE
                                : S_ISDIR(mode) ? VF_OS_FOLDER
                                : S_ISLNK(mode) ? VF_OS_LINK
                                                : VF_OS_OTHER,
                        .mode = (uint16_t)(mode & 07777),
                        .user = (uint32_t)status->st_uid,
                        .group = (uint32_t)status->st_gid,
                        .modified = (int64_t)status->st_mtime,
                        .size = size,
                        .stamp = stamp,
                        .is_recent = status->st_ctime > time(NULL) - VF_RECENT_SECONDS,
                        .holes = stored < size ? size - stored : 0,
                        .links = (uint32_t)status->st_nlink,
                        .device = (uint64_t)status->st_dev,
                        .number = (uint64_t)status->st_ino};
}

/* Most character devices, and the files under /proc, claim to be empty and are not. */
static vfile_status confirm_empty(int descriptor, const char *path, vfile_error *error)
{
    char byte;
    ssize_t count;
    do
        count = pread(descriptor, &byte, 1, 0);
    while (count < 0 && errno == EINTR);
    if (count == 0)
        return VFILE_OK;
    if (count < 0 && errno != ESPIPE && errno != EAGAIN)
        return fail(errno, path, error);
    return VF_FAIL(error, VFILE_ERR_IO, path, "does not tell its size: save it to a file first");
}

static vfile_status measure(int descriptor, vf_os_info *info, const char *path, vfile_error *error)
{
    struct stat status;
    if (fstat(descriptor, &status) != 0)
        return fail(errno, path, error);
    *info = vf_os_info_of(&status);
    if (info->kind == VF_OS_FOLDER)
        return VF_FAIL(error, VFILE_ERR_IO, path, "is a directory, not a file");
    off_t end = info->kind == VF_OS_FILE ? status.st_size : lseek(descriptor, 0, SEEK_END);
    if (end < 0)
        return VF_FAIL(error, VFILE_ERR_IO, path, "is not seekable: save it to a file first");
    info->size = (uint64_t)end;
    return end ? VFILE_OK : confirm_empty(descriptor, path, error);
}

/* O_NONBLOCK keeps a FIFO from hanging the call. */
#define OPEN_FLAGS (O_RDONLY | O_CLOEXEC | O_NONBLOCK | O_NOCTTY)

static int open_with(int folder, const char *name, int flags)
{
    int descriptor;
    do
        descriptor = openat(folder, name, flags);
    while (descriptor < 0 && errno == EINTR);
    return descriptor;
}

static vfile_status open_in(int folder, const char *name, int flags, const char *path,
                            vf_os_file *file, vf_os_info *info, vfile_error *error)
{
    file->descriptor = open_with(folder, name, flags);
    /* A file server holds a lease on the file, and has now been asked to give it up. */
    if (file->descriptor < 0 && errno == EWOULDBLOCK)
        file->descriptor = open_with(folder, name, flags & ~O_NONBLOCK);
    if (file->descriptor < 0)
        return fail(errno, path, error);
    vfile_status status = measure(file->descriptor, info, path, error);
    if (status != VFILE_OK)
        vf_os_close(*file);
    return status;
}

vfile_status vf_os_open(const char *path, vf_os_file *file, vf_os_info *info, vfile_error *error)
{
    return open_in(AT_FDCWD, path, OPEN_FLAGS, path, file, info, error);
}

bool vf_os_open_without_links(const char *path, vf_os_file *file, vf_os_info *info)
{
#if VF_HAS_LINUX_CALLS && defined(SYS_openat2) && defined(_GNU_SOURCE)
    /* struct open_how, which older headers lack: flags, mode, and RESOLVE_NO_SYMLINKS. */
    uint64_t how[] = {OPEN_FLAGS, 0, 0x04};
    file->descriptor = (int)syscall(SYS_openat2, AT_FDCWD, path, how, sizeof how);
    if (file->descriptor < 0)
        return false;
    if (measure(file->descriptor, info, path, NULL) == VFILE_OK && info->kind == VF_OS_FILE)
        return true;
    vf_os_close(*file);
#else
    (void)path, (void)file, (void)info;
#endif
    return false;
}

uint64_t vf_os_stamp(vf_os_file file)
{
    struct stat status;
    return fstat(file.descriptor, &status) == 0 ? vf_os_info_of(&status).stamp : 0;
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

bool vf_os_read_scattered(vf_os_file file, const vf_os_buffer *buffers, size_t count,
                          uint64_t offset)
{
#if VF_HAS_LINUX_CALLS
    struct iovec vectors[VF_MOST_BUFFERS];
    size_t size = 0;
    for (size_t i = 0; i < count; size += buffers[i++].size)
        vectors[i] = (struct iovec){.iov_base = buffers[i].bytes, .iov_len = buffers[i].size};
    return (size_t)preadv(file.descriptor, vectors, (int)count, (off_t)offset) == size;
#else
    (void)file, (void)buffers, (void)count, (void)offset;
    return false;
#endif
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

/* Under an access control list the group's bits are only a mask, and a named user or group may have
 * less than its class. Returns bits that give nobody more than the list does. */
static uint16_t within_acl(const char *path, uint16_t mode)
{
#ifdef __linux__
    enum {
        HEADER = 4,
        ENTRY = 8,
        AT_RIGHTS = 2,
        NAMED_USER = 2,
        OWNING_GROUP = 4,
        NAMED_GROUP = 8
    };
    uint8_t acl[HEADER + 32 * ENTRY];
    ssize_t size = getxattr(path, "system.posix_acl_access", acl, sizeof acl);
    unsigned allowed = size < 0 && (errno == ERANGE || errno == ENOENT) ? 0 : 077;
    for (ssize_t at = HEADER; at + ENTRY <= size; at += ENTRY) {
        unsigned rights = acl[at + AT_RIGHTS] & (unsigned)mode >> 3 & 07;
        if (acl[at] == NAMED_USER || acl[at] == OWNING_GROUP)
            allowed &= rights << 3 | 07;
        if (acl[at] == NAMED_USER || acl[at] == NAMED_GROUP)
            allowed &= 070 | rights;
    }
    return (uint16_t)(mode & (07700 | allowed));
#else
    (void)path;
    return mode;
#endif
}

vfile_status vf_os_stat(const char *path, vf_os_info *info, vfile_error *error)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return fail(errno, path, error);
    *info = vf_os_info_of(&status);
    info->mode = within_acl(path, info->mode);
    return VFILE_OK;
}

#define FOLDER_FLAGS (OPEN_FLAGS | O_DIRECTORY | O_NOFOLLOW)

vfile_status vf_os_hold_folder(const char *path, vf_os_file *folder, vfile_error *error)
{
    folder->descriptor = open_with(AT_FDCWD, path, FOLDER_FLAGS);
    return folder->descriptor < 0 ? fail(errno, path, error) : VFILE_OK;
}

vfile_status vf_os_open_held(vf_os_file folder, const char *name, const char *path,
                             vf_os_file *file, vf_os_info *info, vfile_error *error)
{
    char component[VF_PATH_SIZE];
    vfile_status status = VFILE_OK;
    int parent = folder.descriptor;
    for (const char *slash; status == VFILE_OK && (slash = strchr(name, '/')); name = slash + 1) {
        memcpy(component, name, (size_t)(slash - name));
        component[slash - name] = '\0';
        int child = open_with(parent, component, FOLDER_FLAGS);
        status = child < 0 ? fail(errno, path, error) : VFILE_OK;
        if (parent != folder.descriptor)
            (void)close(parent);
        parent = child;
    }
    VF_TRY(status);
    status = open_in(parent, name, OPEN_FLAGS | O_NOFOLLOW, path, file, info, error);
    if (parent != folder.descriptor)
        (void)close(parent);
    return status;
}

vfile_status vf_os_stat_held(vf_os_file folder, const char *name, const char *path,
                             vf_os_info *info, vfile_error *error)
{
    struct stat status;
    if (fstatat(folder.descriptor, *name ? name : ".", &status, AT_SYMLINK_NOFOLLOW) != 0)
        return fail(errno, path, error);
    if (S_ISLNK(status.st_mode))
        return fail(ENOENT, path, error);
    char by_descriptor[VF_PATH_SIZE + 32]; /* as no call reads an attribute relative to one */
    size_t length = vf_print(by_descriptor, sizeof by_descriptor, "/proc/self/fd/%u/",
                             (unsigned)folder.descriptor);
    memcpy(by_descriptor + length, name, strlen(name) + 1);
    *info = vf_os_info_of(&status);
    info->mode = within_acl(by_descriptor, info->mode);
    return VFILE_OK;
}

bool vf_os_is_folder(const char *path)
{
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

/* Stores the system's own failure in *code, and returns the visitor's. */
static vfile_status visit_entries(DIR *folder, vf_os_visitor *visit, void *context, int *code)
{
    for (;;) {
        struct stat status;
        errno = 0;
        const struct dirent *entry = readdir(folder);
        if (!entry)
            break;
        if (strcmp(entry->d_name, ".") == 0 || strcmp(entry->d_name, "..") == 0)
            continue;
        if (fstatat(dirfd(folder), entry->d_name, &status, AT_SYMLINK_NOFOLLOW) == 0) {
            vf_os_info info = vf_os_info_of(&status);
            VF_TRY(visit(context, entry->d_name, &info));
        } else if (errno != ENOENT) { /* which means that it has just been deleted */
            break;
        }
    }
    *code = errno;
    return VFILE_OK;
}

vfile_status vf_os_list(const char *path, vf_os_visitor *visit, void *context, bool *is_denied,
                        vfile_error *error)
{
    DIR *folder = opendir(path);
    int code = folder ? 0 : errno;
    vfile_status status = VFILE_OK;
    if (folder) {
        status = visit_entries(folder, visit, context, &code);
        (void)closedir(folder);
    }
    *is_denied = code == EACCES || code == EPERM;
    return code ? fail(code, path, error) : status;
}

vfile_status vf_os_read_link(const char *path, char target[VF_PATH_SIZE], vfile_error *error)
{
    ssize_t length = readlink(path, target, VF_PATH_SIZE);
    if (length < 0 || length == VF_PATH_SIZE)
        return fail(length < 0 ? errno : ENAMETOOLONG, path, error);
    target[length] = '\0';
    return VFILE_OK;
}

vfile_status vf_os_real_path(const char *path, char real[VF_PATH_SIZE], vfile_error *error)
{
    return realpath(path, real) ? VFILE_OK : fail(errno, path, error);
}

#endif
