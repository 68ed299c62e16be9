#define _GNU_SOURCE      /* for syncfs(), sync_file_range() and flock() */
#define _DARWIN_C_SOURCE /* NOLINT(bugprone-reserved-identifier): likewise */

#include "common/disk.h"

#include "common/cli.h"
#include "platform/system.h"
#include "platform/write/writing.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#define OPEN_FOLDER (O_RDONLY | O_DIRECTORY | O_CLOEXEC)

struct disk_root {
    int descriptor;
    char path[DISK_PATH_SIZE];
    /* Names come folder by folder, so the last one's parent is kept open; -1 if there is none. */
    int parent;
    char parent_name[DISK_PATH_SIZE];
};

const char *disk_objection_to(const char *name)
{
    (void)name;
    return NULL;
}

static int64_t nanoseconds(const struct stat *status)
{
#ifdef __APPLE__
    struct timespec time = status->st_mtimespec;
#else
    struct timespec time = status->st_mtim;
#endif
    return (int64_t)((uint64_t)time.tv_sec * 1000000000U + (uint64_t)time.tv_nsec);
}

static disk_info describe(const struct stat *status)
{
    mode_t mode = status->st_mode;
    vfile_fs_kind kind = S_ISDIR(mode)   ? VFILE_FS_FOLDER
                         : S_ISLNK(mode) ? VFILE_FS_LINK
                                         : VFILE_FS_FILE;
    return (disk_info){kind,
                       kind == VFILE_FS_FILE && !S_ISREG(mode),
                       mode & 0777,
                       (uint64_t)status->st_size,
                       nanoseconds(status),
                       (uint64_t)status->st_dev,
                       (uint64_t)status->st_ino};
}

bool disk_stat_path(const char *path, disk_info *info)
{
    struct stat status;
    if (stat(path, &status) != 0)
        return false;
    *info = describe(&status);
    return true;
}

bool disk_make_path(const char *path, unsigned mode)
{
    return mkdirat(AT_FDCWD, path, (mode_t)mode) == 0;
}

bool disk_remove_path(const char *path)
{
    return rmdir(path) == 0;
}

bool disk_real_path(const char *path, char real[DISK_PATH_SIZE])
{
    char *found = realpath(path, NULL);
    bool ok = found && disk_join(real, "", found);
    free(found);
    return ok;
}

static void close_quietly(int descriptor)
{
    int cause = errno;
    if (descriptor >= 0)
        (void)close(descriptor);
    errno = cause;
}

static void forget_parent(disk_root *root)
{
    close_quietly(root->parent);
    root->parent = -1;
}

disk_root *disk_open(const char *path)
{
    disk_root *root = malloc(sizeof *root);
    if (!root)
        return NULL;
    root->parent = -1;
    root->descriptor = disk_join(root->path, "", path) ? open(path, OPEN_FOLDER) : -1;
    if (root->descriptor >= 0)
        return root;
    free(root);
    return NULL;
}

void disk_close(disk_root *root)
{
    if (!root)
        return;
    forget_parent(root);
    close_quietly(root->descriptor);
    free(root);
}

bool disk_lock(disk_root *root)
{
    return flock(root->descriptor, LOCK_EX | LOCK_NB) == 0 || errno != EWOULDBLOCK;
}

/* Returns the folder that holds `name`, which stays the root's to close, or -1. */
static int reach(disk_root *root, const char *name, const char **leaf)
{
    const char *slash = strrchr(name, '/');
    size_t length = slash ? (size_t)(slash - name) : 0;
    *leaf = slash ? slash + 1 : name;
    if (!disk_stays_inside(name) || length >= sizeof root->parent_name) {
        errno = length < sizeof root->parent_name ? EINVAL : ENAMETOOLONG;
        return -1;
    }
    if (!slash)
        return root->descriptor;
    char *path = root->parent_name;
    if (root->parent >= 0 && strncmp(path, name, length) == 0 && !path[length])
        return root->parent;

    forget_parent(root);
    memcpy(path, name, length + 1);
    for (char *part = path, *end; part < path + length; part = end + 1) {
        end = strchr(part, '/');
        *end = '\0';
        int next =
            openat(part == path ? root->descriptor : root->parent, part, OPEN_FOLDER | O_NOFOLLOW);
        *end = '/';
        forget_parent(root);
        root->parent = next;
        if (next < 0)
            break;
    }
    path[length] = '\0';
    return root->parent;
}

bool disk_stat(disk_root *root, const char *name, disk_info *info)
{
    const char *leaf;
    struct stat status;
    int parent = reach(root, name, &leaf);
    bool exists = parent >= 0 && fstatat(parent, leaf, &status, AT_SYMLINK_NOFOLLOW) == 0;
    *info = exists ? describe(&status) : (disk_info){.kind = VFILE_FS_MISSING};
    return exists || errno == ENOENT || errno == ENOTDIR || errno == ELOOP;
}

bool disk_list(disk_root *root, const char *name, disk_listing *listing)
{
    const char *leaf = ".";
    *listing = (disk_listing){0};
    int parent = *name ? reach(root, name, &leaf) : root->descriptor;
    int descriptor = parent >= 0 ? openat(parent, leaf, OPEN_FOLDER | O_NOFOLLOW) : -1;
    DIR *folder = descriptor >= 0 ? fdopendir(descriptor) : NULL;
    if (!folder) {
        close_quietly(descriptor);
        return false;
    }
    const struct dirent *entry;
    do {
        errno = 0;
        entry = readdir(folder);
    } while (entry && disk_listing_add(listing, entry->d_name));
    int cause = errno;
    (void)closedir(folder);
    errno = cause;
    return cause == 0;
}

bool disk_may_replace(disk_root *root, const char *name)
{
    const char *leaf;
    struct stat top;
    struct stat folder;
    struct stat file;
    int parent = reach(root, name, &leaf);
    if (parent < 0 || faccessat(parent, ".", W_OK | X_OK, 0) != 0 ||
        fstat(root->descriptor, &top) != 0 || fstat(parent, &folder) != 0)
        return false;
    uid_t user = geteuid();
    bool is_anothers = folder.st_mode & S_ISVTX && user != 0 && folder.st_uid != user &&
                       fstatat(parent, leaf, &file, AT_SYMLINK_NOFOLLOW) == 0 &&
                       file.st_uid != user;
    errno = is_anothers ? EPERM : EXDEV;
    return !is_anothers && top.st_dev == folder.st_dev;
}

bool disk_make_folder(disk_root *root, const char *name, unsigned mode)
{
    const char *leaf;
    int parent = reach(root, name, &leaf);
    return parent >= 0 && mkdirat(parent, leaf, (mode_t)mode) == 0;
}

bool disk_make_link(disk_root *root, const char *name, const char *target)
{
    const char *leaf;
    int parent = reach(root, name, &leaf);
    return parent >= 0 && symlinkat(target, parent, leaf) == 0;
}

bool disk_create(disk_root *root, const char *name, unsigned mode, disk_file *file)
{
    const char *leaf;
    int parent = reach(root, name, &leaf);
    *file = parent >= 0 ? openat(parent, leaf, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode) : -1;
    return *file >= 0;
}

bool disk_write(disk_file file, const void *data, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write((int)file, (const char *)data + done, size - done);
        if (count < 0 && errno != EINTR)
            return false;
        done += count > 0 ? (size_t)count : 0;
    }
    return true;
}

static void inherit(const char *path, mode_t type, int descriptor, unsigned mode)
{
    struct stat wanted;
    if (lstat(path, &wanted) != 0 || (wanted.st_mode & S_IFMT) != type)
        return;
    wanted.st_mode = (wanted.st_mode & ~(mode_t)0777) | (mode_t)mode;
    vf_os_info info = vf_os_info_of(&wanted);
    vf_os_inherit((vf_os_file){.descriptor = descriptor}, path, &info, cli_allocator());
}

void disk_inherit(const char *path, disk_file file, unsigned mode)
{
    inherit(path, S_IFREG, (int)file, mode);
}

void disk_inherit_folder(const char *path, disk_root *root, const char *name, unsigned mode)
{
    const char *leaf = ".";
    char itself[DISK_PATH_SIZE]; /* the user's path may end in a link */
    int parent = *name ? reach(root, name, &leaf) : root->descriptor;
    int descriptor = parent >= 0 ? openat(parent, leaf, OPEN_FOLDER | O_NOFOLLOW) : -1;
    if (descriptor >= 0 && disk_join(itself, path, "."))
        inherit(itself, S_IFDIR, descriptor, mode);
    close_quietly(descriptor);
}

/* Linux can wait for a whole file system, which is far quicker than waiting for each file. */
#ifdef __linux__

static bool make_last(int descriptor)
{
    (void)sync_file_range(descriptor, 0, 0, SYNC_FILE_RANGE_WRITE); /* only sets it going */
    return true;
}

bool disk_sync(disk_root *root)
{
    return syncfs(root->descriptor) == 0;
}

#else

static bool make_last(int descriptor)
{
    return fsync(descriptor) == 0 || errno == EINVAL;
}

bool disk_sync(disk_root *root)
{
    sync();
    return make_last(root->descriptor);
}

#endif

bool disk_finish(disk_file file, bool must_last)
{
    if (!must_last || make_last((int)file))
        return close((int)file) == 0;
    close_quietly((int)file);
    return false;
}

bool disk_rename(disk_root *root, const char *from, const char *to)
{
    const char *from_leaf;
    const char *to_leaf;
    int source = reach(root, from, &from_leaf);
    source = source >= 0 ? dup(source) : -1;
    int target = source >= 0 ? reach(root, to, &to_leaf) : -1;
    bool ok = target >= 0 && renameat(source, from_leaf, target, to_leaf) == 0;
    close_quietly(source);
    forget_parent(root); /* it may lie in what has moved */
    return ok;
}

bool disk_remove(disk_root *root, const char *name, vfile_fs_kind kind)
{
    const char *leaf;
    int parent = reach(root, name, &leaf);
    bool ok =
        parent >= 0 && unlinkat(parent, leaf, kind == VFILE_FS_FOLDER ? AT_REMOVEDIR : 0) == 0;
    if (kind == VFILE_FS_FOLDER)
        forget_parent(root);
    return ok;
}

const char *disk_approach(disk_root *root, const char *name)
{
    const char *leaf;
    int parent = reach(root, name, &leaf);
    return parent >= 0 && fchdir(parent) == 0 ? leaf : NULL;
}
