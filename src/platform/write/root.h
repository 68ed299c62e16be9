/* Working inside one folder, the root, without ever leaving it.
 *
 * A `name` is a path from the root with '/' between its parts. No symbolic link is followed in it,
 * and an empty, "." or ".." part is refused. The statuses are those of writing.h. */
#ifndef VF_PLATFORM_ROOT_H
#define VF_PLATFORM_ROOT_H

#include "platform/write/writing.h"

#ifdef _WIN32
#define VF_OS_IS_POSIX false /* it has no executable bit or links to make, and ignores case */
#else
#define VF_OS_IS_POSIX true
#endif

/* ---- Names and paths ---- */

/* Whether the name has no empty, "." or ".." part. */
bool vf_os_stays_inside(const char *name);

/* On Windows, why it cannot hold this name, as a clause. Otherwise NULL. */
const char *vf_os_objection_to(const char *name);

/* Writes "folder/name", or just the name if the folder is "". False if that is too long. */
bool vf_os_join(char path[VF_PATH_SIZE], const char *folder, const char *name);

/* Whether `inner` exists, and lies somewhere under the folder `outer`. Links are followed. */
bool vf_os_lies_in(const char *inner, const char *outer);

/* Whether the permissions of a file forbid the user to read it. */
bool vf_os_denies_reading(const char *path);

typedef struct vf_os_limits {
    uint64_t free_bytes; /* UINT64_MAX if the disk does not tell */
    uint64_t block_size;
    size_t longest_part; /* of a name, in bytes, or in characters on a disk that stores UTF-16 */
} vf_os_limits;

vf_os_limits vf_os_limits_at(const char *folder);

/* ---- The root ---- */

/* It belongs to one thread at a time. All zeros is a closed one. */
typedef struct vf_root {
    const char *path; /* the caller's */
    vf_os_file handle;
    bool syncs_whole_disk; /* so that no file or folder needs a flush of its own */
    /* POSIX: names come folder by folder, so the last one's parent is kept open, or else -1. */
    int parent;
    char parent_name[VF_PATH_SIZE];
    char joined[VF_PATH_SIZE]; /* the latest result of vf_root_path() */
} vf_root;

vfile_status vf_root_open(vf_root *root, const char *path, vfile_error *error);
void vf_root_close(vf_root *root);

/* False only if another program holds the lock. It lasts until the root is closed. */
bool vf_root_lock(vf_root *root);

/* The root's path joined with `name`, until the next call on the root. If that is too long, it is
 * "", which names no file. */
const char *vf_root_path(vf_root *root, const char *name);

/* A name that is not there, or lies under a link or a file, is VF_OS_MISSING and no failure. */
vfile_status vf_root_stat(vf_root *root, const char *name, vf_os_info *info, vfile_error *error);

/* Whether what is at `name` could be renamed into the root, and something from there to `name`.
 * Changes nothing. */
vfile_status vf_root_may_replace(vf_root *root, const char *name, vfile_error *error);

/* Whether vf_root_set_mode() is allowed on this file. */
bool vf_root_may_set_mode(const vf_os_info *info);

/* These three fail if the name is taken. The umask narrows `mode`. */
vfile_status vf_root_make_folder(vf_root *root, const char *name, unsigned mode,
                                 vfile_error *error);
vfile_status vf_root_make_link(vf_root *root, const char *name, const char *target,
                               vfile_error *error);
vfile_status vf_root_create(vf_root *root, const char *name, unsigned mode, vf_os_file *file,
                            vfile_error *error);

/* A disk without permissions is no failure. */
vfile_status vf_root_set_mode(vf_root *root, const char *name, unsigned mode, vfile_error *error);

/* As vf_os_inherit(), for the folder `name`, which is "" for the root. */
void vf_root_inherit(vf_root *root, const char *name, const char *path, const vf_os_info *wanted,
                     const vfile_allocator *allocator);

/* As vf_os_rename() and vf_os_remove(). */
vfile_status vf_root_rename(vf_root *root, const char *from, const char *to, vfile_error *error);
vfile_status vf_root_remove(vf_root *root, const char *name, vf_os_kind kind, vfile_error *error);

/* Waits until a power cut cannot undo the changes to the folder `name`, if that is there. With
 * `syncs_whole_disk`, one call for the root "" does so for every file and folder. */
vfile_status vf_root_sync(vf_root *root, const char *name, vfile_error *error);

/* Stores a path that reaches `name` through no link. To give one, it may change the working folder,
 * so it is not for libraries. */
vfile_status vf_root_approach(vf_root *root, const char *name, const char **path,
                              vfile_error *error);

#endif
