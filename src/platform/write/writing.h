/* Writing files. Nothing under platform/write is linked into libvfile, which only reads.
 *
 * A full disk gives VFILE_ERR_NO_SPACE, a file that is in use VFILE_ERR_BUSY, and a name that is
 * taken or may not be changed VFILE_ERR_BLOCKED. Beside an open file, `path` is for messages. */
#ifndef VF_PLATFORM_WRITING_H
#define VF_PLATFORM_WRITING_H

#include "core/allocator.h"
#include "platform/file.h"

/* Fails if the name is taken. The umask narrows `mode`. */
vfile_status vf_os_create(const char *path, unsigned mode, vf_os_file *file, vfile_error *error);
vfile_status vf_os_make_folder(const char *path, unsigned mode, vfile_error *error);

/* Replaces a file or a link at `to`. */
vfile_status vf_os_rename(const char *from, const char *to, vfile_error *error);

/* Removes a file, a link or an empty folder. Without `error` it is safe in a signal handler. */
vfile_status vf_os_remove(const char *path, vf_os_kind kind, vfile_error *error);

vfile_status vf_os_write(vf_os_file file, const void *data, size_t size, const char *path,
                         vfile_error *error);

/* Lengthens the file by `size` zeros, which take no room if the disk has holes. */
vfile_status vf_os_write_hole(vf_os_file file, uint64_t size, const char *path, vfile_error *error);

/* Gives the file what it may have of the owner, the permissions and the attributes of the file at
 * `path`, which `wanted` describes. Whatever cannot be kept, nobody gains access by it. Call it
 * after the last write, as a write clears the set-ID bits. */
void vf_os_inherit(vf_os_file file, const char *path, const vf_os_info *wanted,
                   const vfile_allocator *allocator);

/* Adds `size` to the count of bytes that were written since the disk was last set to work on them,
 * and does that now and then, without waiting. A flush then has little left to wait for. */
void vf_os_flush_ahead(vf_os_file file, uint64_t *unflushed, size_t size);

/* Closes the file, even if it fails. If it `must_last`, its bytes are on the medium first. */
vfile_status vf_os_finish(vf_os_file file, bool must_last, const char *path, vfile_error *error);

#endif
