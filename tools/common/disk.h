/* Working inside one folder, on any system, without ever leaving it.
 *
 * A `name` is a path from that folder with '/' between its parts. No symbolic link is followed in
 * it, and an empty, "." or ".." part is refused. Functions print nothing: they set errno. */
#ifndef TOOLS_DISK_H
#define TOOLS_DISK_H

#include <stdbool.h>
#include <vfile/fs.h>

#define DISK_PATH_SIZE 4096

/* At the top of a folder while patchr updates it. No update may have this name. */
#define DISK_JOURNAL_FOLDER ".vfile-update"

#ifdef _WIN32
#define DISK_IS_POSIX false /* it has no executable bit or links to make, and ignores case */
#else
#define DISK_IS_POSIX true
#endif

typedef struct disk_info {
    vfile_fs_kind kind;
    bool is_special; /* a device, a pipe or a socket, whose kind is VFILE_FS_FILE */
    unsigned mode;   /* permission bits */
    uint64_t size;
    int64_t modified;        /* in nanoseconds since 1970 */
    uint64_t device, number; /* together they tell one file from all others */
} disk_info;

static inline bool disk_is_same(const disk_info *a, const disk_info *b)
{
    return a->device == b->device && a->number == b->number;
}

/* ---- Names ---- */

/* Whether the name has no empty, "." or ".." part. */
bool disk_stays_inside(const char *name);

/* On Windows, why it cannot hold this name, as a clause. Otherwise NULL. */
const char *disk_objection_to(const char *name);

/* Writes "folder/name", or just the name if the folder is "". */
bool disk_join(char out[DISK_PATH_SIZE], const char *folder, const char *name);

/* ---- Paths that the user gave, in which links are followed ---- */

bool disk_stat_path(const char *path, disk_info *info);
bool disk_is_folder(const char *path);
bool disk_make_path(const char *path, unsigned mode);
bool disk_remove_path(const char *path); /* of an empty folder */

/* The absolute path with '/' between its parts, and every link followed. */
bool disk_real_path(const char *path, char real[DISK_PATH_SIZE]);

/* Whether `inner` exists, and lies somewhere under the folder `outer`. */
bool disk_lies_in(const char *inner, const char *outer);

/* ---- Inside a folder ---- */

/* It belongs to one thread at a time. */
typedef struct disk_root disk_root;

disk_root *disk_open(const char *path);
void disk_close(disk_root *root); /* NULL is allowed */

/* Fails only if another process holds the lock. It lasts until the root is closed. */
bool disk_lock(disk_root *root);

/* A name that is not there, or lies under a link or a file, is VFILE_FS_MISSING and no failure. */
bool disk_stat(disk_root *root, const char *name, disk_info *info);

typedef struct disk_listing {
    char **names;
    size_t count;
} disk_listing;

/* Lists a folder, or the root for "", in no order. Free the listing even if this fails. */
bool disk_list(disk_root *root, const char *name, disk_listing *listing);
bool disk_listing_add(disk_listing *listing, const char *name);
void disk_listing_free(disk_listing *listing);

/* Whether a file from the root's own disk could be renamed to `name`, and what is there removed. */
bool disk_may_replace(disk_root *root, const char *name);

/* These three fail if the name is taken. The umask narrows `mode`. */
bool disk_make_folder(disk_root *root, const char *name, unsigned mode);
bool disk_make_link(disk_root *root, const char *name, const char *target);
typedef intptr_t disk_file;
bool disk_create(disk_root *root, const char *name, unsigned mode, disk_file *file);

bool disk_write(disk_file file, const void *data, size_t size);

/* Hands on the owner and attributes of the file at `path`, with these permissions for its own. */
void disk_inherit(const char *path, disk_file file, unsigned mode);

/* The same from a folder to the folder `name`, which is "" for the root. */
void disk_inherit_folder(const char *path, disk_root *root, const char *name, unsigned mode);

/* Closes the file, even if it fails. A file that `must_last` is safe after the next disk_sync(). */
bool disk_finish(disk_file file, bool must_last);

/* Waits until a power cut can no longer undo what has been done. */
bool disk_sync(disk_root *root);

/* Replaces a file or a link at `to`. */
bool disk_rename(disk_root *root, const char *from, const char *to);

/* Removes a file, a link or an empty folder. */
bool disk_remove(disk_root *root, const char *name, vfile_fs_kind kind);

/* A path by which other code can reach `name` through no link, until the next call. To give one,
 * it may change the working folder. */
const char *disk_approach(disk_root *root, const char *name);

#endif
