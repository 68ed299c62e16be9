/* A file on disk. */
#ifndef VF_FILE_SOURCE_H
#define VF_FILE_SOURCE_H

#include "core/handle.h"
#include "platform/file.h"

/* A handle for a file that is open already, and is closed if this fails. */
vfile *vf_file_adopt(vf_os_file os, const vf_os_info *info, const char *path, vfile_options options,
                     vfile_error *error);

#if VFILE_WITH_FILES
/* Tells one state from another of the disk file that `file` is built on, as it was when opened.
 * It is 0 if there is none. */
uint64_t vf_file_stamp(const vfile *file);

/* The same as it is now. It differs once the file has been written, replaced or deleted. */
uint64_t vf_file_current_stamp(const vfile *file);

/* Fills the buffers in turn from one stretch, if `file` is a file of a system that can do that in
 * one call. False tells nothing about the file. */
bool vf_file_read_scattered(const vfile *file, const vf_os_buffer *buffers, size_t count,
                            uint64_t offset);
#else
#define vf_file_stamp(file) ((void)(file), (uint64_t)0)
#define vf_file_current_stamp(file) vf_file_stamp(file)
#endif

#endif
