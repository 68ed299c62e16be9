/* A file on disk. */
#ifndef VF_FILE_SOURCE_H
#define VF_FILE_SOURCE_H

#include "core/handle.h"
#include "platform/file.h"

/* A handle for a file that is open already, and is closed if this fails. */
vfile *vf_file_adopt(vf_os_file os, const vf_os_info *info, const char *path, vfile_options options,
                     vfile_error *error);

/* For a handle whose reads rely on earlier checks of a file on disk. */
typedef struct vf_checked_ops {
    /* As in vf_ops. It checks whatever it has not checked yet. */
    vfile_status (*read)(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                         vfile_error *error);
    /* Whether that file has changed since the checks. If so, it forgets them. */
    bool (*is_stale)(vfile *file);
} vf_checked_ops;

#if VFILE_WITH_FILES
/* Reads, and reads again if the checks turn out to be stale. */
vfile_status vf_read_checked(const vf_checked_ops *ops, vfile *file, uint8_t *out, size_t size,
                             uint64_t offset, vfile_error *error);

/* Tells one state from another of the disk file that `file` is built on, as it was when opened.
 * It is 0 if there is none. */
uint64_t vf_file_stamp(const vfile *file);

/* That file's vf_os_info.modified and is_recent, likewise. */
int64_t vf_file_modified(const vfile *file);
bool vf_file_is_recent(const vfile *file);

/* The stamp as it is now. It differs once the file has been written, replaced or deleted. */
uint64_t vf_file_current_stamp(const vfile *file);

/* Fills the buffers in turn from one range, if `file` is a file of a system that can do that in
 * one call. False tells nothing about the file. */
bool vf_file_read_scattered(const vfile *file, const vf_os_buffer *buffers, size_t count,
                            uint64_t offset);
#else
#define vf_read_checked(ops, ...) (ops)->read(__VA_ARGS__)
#define vf_file_stamp(file) ((void)(file), (uint64_t)0)
#define vf_file_modified(file) ((void)(file), (int64_t)0)
#define vf_file_is_recent(file) ((void)(file), false)
#define vf_file_current_stamp(file) vf_file_stamp(file)
#endif

#endif
