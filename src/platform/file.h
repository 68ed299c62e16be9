/* Files and folders, as the operating system offers them. Paths are UTF-8 on Windows. */
#ifndef VF_PLATFORM_FILE_H
#define VF_PLATFORM_FILE_H

#include "core/error.h"

#include <stdbool.h>

#define VF_PATH_SIZE 4096

typedef union vf_os_file {
    int descriptor;
    void *handle;
} vf_os_file;

/* The first four have the values of a vfile_fs_kind. */
typedef enum vf_os_kind {
    VF_OS_MISSING,
    VF_OS_FILE,
    VF_OS_FOLDER,
    VF_OS_LINK,
    VF_OS_OTHER
} vf_os_kind;

#define VF_OS_NOBODY UINT32_MAX

/* A write moves no timestamp within one tick of the disk's clock, nor through a shared mapping
 * while its page is dirty. Linux cleans a page about 35 seconds after its first write. */
#define VF_RECENT_SECONDS 60

typedef struct vf_os_info {
    vf_os_kind kind;
    uint16_t mode; /* permission bits */
    uint32_t user; /* or VF_OS_NOBODY */
    uint32_t group;
    int64_t modified; /* in seconds since 1970 */
    uint64_t size;
    uint64_t stamp; /* changes when the file is written or replaced */
    bool is_recent; /* so that the stamp may miss a write: see VF_RECENT_SECONDS */
    uint64_t holes; /* how much of the size takes no room on the disk */
    uint32_t links; /* how many names it has */
    /* Together they tell one file from all others. A listing on Windows leaves them 0. */
    uint64_t device, number;
} vf_os_info;

static inline bool vf_os_is_same(const vf_os_info *a, const vf_os_info *b)
{
    return a->device == b->device && a->number == b->number;
}

static inline uint64_t vf_stamp_add(uint64_t stamp, uint64_t value)
{
    stamp = (stamp ^ value) * 0x9E3779B97F4A7C15U;
    return stamp ^ stamp >> 32;
}

/* Refuses what cannot be read at any offset up to a known size. */
vfile_status vf_os_open(const char *path, vf_os_file *file, vf_os_info *info, vfile_error *error);

/* A short cut past vf_os_real_path(): opens a regular file, if the system can promise that no link
 * lies on its path. False tells nothing about the file. */
bool vf_os_open_without_links(const char *path, vf_os_file *file, vf_os_info *info);

/* As in vf_os_info, or 0 if it cannot be told. */
uint64_t vf_os_stamp(vf_os_file file);
void vf_os_close(vf_os_file file);

/* Reads up to *size bytes and stores how many came: 0 at the end. Safe from many threads. */
vfile_status vf_os_read(vf_os_file file, void *out, size_t *size, uint64_t offset, const char *path,
                        vfile_error *error);

#define VF_MOST_BUFFERS 16 /* that every system takes in one call */

typedef struct vf_os_buffer {
    void *bytes;
    size_t size;
} vf_os_buffer;

/* Fills each buffer in turn, with one call to the system. False if it has no such call, or for any
 * failure. */
bool vf_os_read_scattered(vf_os_file file, const vf_os_buffer *buffers, size_t count,
                          uint64_t offset);

/* NULL if the file cannot be mapped. */
const uint8_t *vf_os_map(vf_os_file file, size_t size);
void vf_os_unmap(const uint8_t *data, size_t size);

/* Follows links, and needs no descriptor. */
vfile_status vf_os_stat(const char *path, vf_os_info *info, vfile_error *error);

/* A folder that is held open is still reached after something is mounted over it. Names under it
 * follow no link, and `path` is for messages. vf_os_close() lets go of it. */
#ifdef _WIN32
#define VF_HOLDS_FOLDERS 0
#else
#define VF_HOLDS_FOLDERS VFILE_WITH_FILES
#endif
vfile_status vf_os_hold_folder(const char *path, vf_os_file *folder, vfile_error *error);
vfile_status vf_os_open_held(vf_os_file folder, const char *name, const char *path,
                             vf_os_file *file, vf_os_info *info, vfile_error *error);
vfile_status vf_os_stat_held(vf_os_file folder, const char *name, const char *path,
                             vf_os_info *info, vfile_error *error);

bool vf_os_is_folder(const char *path);

typedef vfile_status vf_os_visitor(void *context, const char *name, const vf_os_info *info);

/* Visits a folder's entries but "." and "..", and follows no link. If the user may not look into
 * the folder, it fails and sets *is_denied. */
vfile_status vf_os_list(const char *path, vf_os_visitor *visit, void *context, bool *is_denied,
                        vfile_error *error);

vfile_status vf_os_read_link(const char *path, char target[VF_PATH_SIZE], vfile_error *error);

/* The absolute path, with every link followed. */
vfile_status vf_os_real_path(const char *path, char real[VF_PATH_SIZE], vfile_error *error);

#endif
