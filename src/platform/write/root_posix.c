#include "core/build_options.h"

#if VFILE_WITH_FILES && !defined(_WIN32)
#include "platform/write/root.h"

#include "platform/system.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/file.h>
#include <sys/statvfs.h>
#include <unistd.h>

#if VF_HAS_LINUX_CALLS
#include <sys/vfs.h>
#endif

#if VF_HAS_LINUX_CALLS && defined(STATX_ATTR_MOUNT_ROOT)
#define HAS_STATX 1
#else
#define HAS_STATX 0
#endif

#define OPEN_FOLDER (O_RDONLY | O_DIRECTORY | O_CLOEXEC)
#define USUAL_LONGEST_PART 255

const char *vf_os_objection_to(const char *name)
{
    (void)name;
    return NULL;
}

bool vf_os_denies_reading(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    if (descriptor >= 0)
        (void)close(descriptor);
    return descriptor < 0 && (errno == EACCES || errno == EPERM);
}

vf_os_limits vf_os_limits_at(const char *folder)
{
    struct statvfs disk;
    if (statvfs(folder, &disk) != 0)
        disk = (struct statvfs){0};
    /* A FUSE file system may leave any of these 0. */
    uint64_t block_size = disk.f_frsize ? disk.f_frsize : 1;
    return (vf_os_limits){disk.f_blocks ? disk.f_bavail * block_size : UINT64_MAX, block_size,
                          disk.f_namemax ? disk.f_namemax : USUAL_LONGEST_PART};
}

/* syncfs() is far quicker than a flush of each file. But most FUSE file systems answer it without
 * doing anything, and FAT does not flush its device, so only those known to honour it get it. */
static bool honours_syncfs(int descriptor)
{
#if VF_HAS_LINUX_CALLS
    static const uint32_t ext4_xfs_btrfs_f2fs_tmpfs[] = {0xEF53, 0x58465342, 0x9123683E, 0xF2F52010,
                                                         0x01021994};
    struct statfs disk;
    if (fstatfs(descriptor, &disk) != 0)
        return false;
    for (size_t i = 0; i < sizeof ext4_xfs_btrfs_f2fs_tmpfs / sizeof(uint32_t); i++)
        if ((uint32_t)disk.f_type == ext4_xfs_btrfs_f2fs_tmpfs[i])
            return true;
#endif
    (void)descriptor;
    return false;
}

static vfile_status outcome(bool has_succeeded, vf_root *root, const char *name, vfile_error *error)
{
    int code = errno;
    if (has_succeeded)
        return VFILE_OK;
    const char *path = vf_root_path(root, name);
    return vf_os_fail_to_write(code, *path ? path : name, error);
}

static void close_quietly(int descriptor)
{
    int code = errno;
    if (descriptor >= 0)
        (void)close(descriptor);
    errno = code;
}

static void forget_parent(vf_root *root)
{
    close_quietly(root->parent);
    root->parent = -1;
}

vfile_status vf_root_open(vf_root *root, const char *path, vfile_error *error)
{
    root->handle.descriptor = open(path, OPEN_FOLDER);
    if (root->handle.descriptor < 0)
        return vf_os_fail_to_write(errno, path, error);
    root->path = path;
    root->parent = -1;
    root->syncs_whole_disk = honours_syncfs(root->handle.descriptor);
    return VFILE_OK;
}

void vf_root_close(vf_root *root)
{
    if (!root->path)
        return;
    forget_parent(root);
    vf_os_close(root->handle);
    root->path = NULL;
}

bool vf_root_lock(vf_root *root)
{
    return flock(root->handle.descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

/* Returns the folder that holds `name`, which stays the root's to close, or -1. */
static int reach(vf_root *root, const char *name, const char **leaf)
{
    const char *slash = strrchr(name, '/');
    size_t length = slash ? (size_t)(slash - name) : 0;
    *leaf = slash ? slash + 1 : name;
    if (!vf_os_stays_inside(name) || length >= sizeof root->parent_name) {
        errno = length < sizeof root->parent_name ? EINVAL : ENAMETOOLONG;
        return -1;
    }
    if (!slash) {
        forget_parent(root); /* it may lie in what is about to move */
        return root->handle.descriptor;
    }
    char *path = root->parent_name;
    if (root->parent >= 0 && strncmp(path, name, length) == 0 && !path[length])
        return root->parent;

    forget_parent(root);
    memcpy(path, name, length + 1);
    for (char *part = path, *end; part < path + length; part = end + 1) {
        end = strchr(part, '/');
        *end = '\0';
        int next = openat(part == path ? root->handle.descriptor : root->parent, part,
                          OPEN_FOLDER | O_NOFOLLOW);
        *end = '/';
        forget_parent(root);
        root->parent = next;
        if (next < 0)
            break;
    }
    path[length] = '\0';
    return root->parent;
}

/* Returns a descriptor to close, or -1. "" is the root. */
static int open_inside(vf_root *root, const char *name, int flags)
{
    const char *leaf = ".";
    int parent = *name ? reach(root, name, &leaf) : root->handle.descriptor;
    return parent >= 0 ? openat(parent, leaf, flags | O_NOFOLLOW) : -1;
}

static bool says_missing(int code)
{
    return code == ENOENT || code == ENOTDIR || code == ELOOP;
}

/* FUSE and NFS answer from a cache. On a disk that ignores case, that still shows a file under one
 * spelling after it has been renamed under another. */
static bool refresh(const vf_root *root, int parent, const char *leaf)
{
#if HAS_STATX
    struct statx status;
    return root->syncs_whole_disk ||
           statx(parent, leaf, AT_SYMLINK_NOFOLLOW | AT_STATX_FORCE_SYNC, STATX_BASIC_STATS,
                 &status) == 0 ||
           errno != ENOENT;
#else
    (void)root, (void)parent, (void)leaf;
    return true;
#endif
}

vfile_status vf_root_stat(vf_root *root, const char *name, vf_os_info *info, vfile_error *error)
{
    const char *leaf;
    struct stat status;
    int parent = reach(root, name, &leaf);
    bool exists = parent >= 0 && refresh(root, parent, leaf) &&
                  fstatat(parent, leaf, &status, AT_SYMLINK_NOFOLLOW) == 0;
    *info = exists ? vf_os_info_of(&status) : (vf_os_info){.kind = VF_OS_MISSING};
    return outcome(exists || says_missing(errno), root, name, error);
}

/* Why not even the superuser could rename a name or change a folder's entries, or NULL. */
static const char *pinned_by(int parent, const char *leaf)
{
    const char *immutable = "it or its folder is immutable or append-only";
#if HAS_STATX
    struct statx status;
    if (statx(parent, leaf, AT_SYMLINK_NOFOLLOW, 0, &status) != 0)
        return NULL;
    if (status.stx_attributes & STATX_ATTR_MOUNT_ROOT && strcmp(leaf, ".") != 0)
        return "it is a mount point";
    return status.stx_attributes & (STATX_ATTR_IMMUTABLE | STATX_ATTR_APPEND) ? immutable : NULL;
#elif defined(UF_IMMUTABLE)
    struct stat status;
    return fstatat(parent, leaf, &status, AT_SYMLINK_NOFOLLOW) == 0 &&
                   status.st_flags & (UF_IMMUTABLE | UF_APPEND | SF_IMMUTABLE | SF_APPEND)
               ? immutable
               : NULL;
#else
    (void)parent, (void)leaf, (void)immutable;
    return NULL;
#endif
}

/* A bind mount keeps st_dev. No system renames ".", but Linux compares the mounts first. */
static bool is_on_another_mount(int top, int parent, const struct stat *folder)
{
    struct stat status;
    return (fstat(top, &status) == 0 && status.st_dev != folder->st_dev) ||
           (renameat(parent, ".", top, ".") != 0 && errno == EXDEV);
}

/* In a sticky folder, only the owner of the folder or of the file may rename that. */
static bool is_anothers(int parent, const char *leaf, const struct stat *folder)
{
    struct stat file;
    uid_t user = geteuid();
    return folder->st_mode & S_ISVTX && user != 0 && folder->st_uid != user &&
           fstatat(parent, leaf, &file, AT_SYMLINK_NOFOLLOW) == 0 && file.st_uid != user;
}

vfile_status vf_root_may_replace(vf_root *root, const char *name, vfile_error *error)
{
    const char *leaf;
    struct stat folder;
    int parent = reach(root, name, &leaf);
    if (parent < 0 || fstat(parent, &folder) != 0)
        return outcome(false, root, name, error);
    const char *reason = pinned_by(parent, leaf);
    if (!reason)
        reason = pinned_by(parent, ".");
    if (!reason && faccessat(parent, ".", W_OK | X_OK, 0) != 0)
        reason = errno == EROFS ? "the disk is read-only" : "its folder may not be written to";
    if (!reason && is_on_another_mount(root->handle.descriptor, parent, &folder))
        reason = "it lies on another mount than the top folder";
    if (!reason && is_anothers(parent, leaf, &folder))
        reason = "it belongs to another user";
    return reason ? VF_FAIL(error, VFILE_ERR_BLOCKED, vf_root_path(root, name),
                            "cannot be changed: %s", reason)
                  : VFILE_OK;
}

bool vf_root_may_set_mode(const vf_os_info *info)
{
    return geteuid() == 0 || geteuid() == info->user;
}

vfile_status vf_root_make_folder(vf_root *root, const char *name, unsigned mode, vfile_error *error)
{
    const char *leaf;
    int parent = reach(root, name, &leaf);
    return outcome(parent >= 0 && mkdirat(parent, leaf, (mode_t)mode) == 0, root, name, error);
}

vfile_status vf_root_make_link(vf_root *root, const char *name, const char *target,
                               vfile_error *error)
{
    const char *leaf;
    int parent = reach(root, name, &leaf);
    return outcome(parent >= 0 && symlinkat(target, parent, leaf) == 0, root, name, error);
}

vfile_status vf_root_create(vf_root *root, const char *name, unsigned mode, vf_os_file *file,
                            vfile_error *error)
{
    const char *leaf;
    int parent = reach(root, name, &leaf);
    file->descriptor =
        parent >= 0 ? openat(parent, leaf, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode) : -1;
    return outcome(file->descriptor >= 0, root, name, error);
}

vfile_status vf_root_set_mode(vf_root *root, const char *name, unsigned mode, vfile_error *error)
{
    int descriptor = open_inside(root, name, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    bool has_succeeded = descriptor >= 0 && (fchmod(descriptor, (mode_t)mode) == 0 ||
                                             errno == EPERM || errno == ENOTSUP || errno == ENOSYS);
    close_quietly(descriptor);
    return outcome(has_succeeded, root, name, error);
}

void vf_root_inherit(vf_root *root, const char *name, const char *path, const vf_os_info *wanted,
                     const vfile_allocator *allocator)
{
    char itself[VF_PATH_SIZE]; /* the user's path may end in a link */
    vf_os_file folder = {.descriptor = open_inside(root, name, OPEN_FOLDER)};
    if (folder.descriptor >= 0 && vf_os_join(itself, path, "."))
        vf_os_inherit(folder, itself, wanted, allocator);
    close_quietly(folder.descriptor);
}

vfile_status vf_root_rename(vf_root *root, const char *from, const char *to, vfile_error *error)
{
    const char *from_leaf;
    const char *to_leaf;
    int source = reach(root, from, &from_leaf);
    source = source >= 0 ? fcntl(source, F_DUPFD_CLOEXEC, 0) : -1;
    int target = source >= 0 ? reach(root, to, &to_leaf) : -1;
    bool has_succeeded = target >= 0 && renameat(source, from_leaf, target, to_leaf) == 0;
    close_quietly(source);
    return outcome(has_succeeded, root, to, error);
}

vfile_status vf_root_remove(vf_root *root, const char *name, vf_os_kind kind, vfile_error *error)
{
    const char *leaf;
    int parent = reach(root, name, &leaf);
    bool has_succeeded =
        parent >= 0 && unlinkat(parent, leaf, kind == VF_OS_FOLDER ? AT_REMOVEDIR : 0) == 0;
    return outcome(has_succeeded, root, name, error);
}

vfile_status vf_root_sync(vf_root *root, const char *name, vfile_error *error)
{
#if VF_HAS_LINUX_CALLS
    if (root->syncs_whole_disk)
        return outcome(*name || syncfs(root->handle.descriptor) == 0, root, name, error);
#endif
    vf_os_file folder = {.descriptor = open_inside(root, name, OPEN_FOLDER)};
    return folder.descriptor >= 0 ? vf_os_finish(folder, true, vf_root_path(root, name), error)
                                  : outcome(says_missing(errno), root, name, error);
}

vfile_status vf_root_approach(vf_root *root, const char *name, const char **path,
                              vfile_error *error)
{
    int parent = reach(root, name, path);
    return outcome(parent >= 0 && fchdir(parent) == 0, root, name, error);
}

#endif
