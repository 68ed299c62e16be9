/* PhysicsFS in both directions. Link with libvfile-physfs (pkg-config name vfile-physfs). */
#ifndef VFILE_PHYSFS_H
#define VFILE_PHYSFS_H

#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

struct PHYSFS_Io;

/* Opens a file of PhysicsFS's search path. Close it before PHYSFS_deinit(). */
VFILE_API vfile *vfile_open_physfs(const char *name, const vfile_options *options,
                                   vfile_error *error);

/* A read-only PHYSFS_Io, as for PHYSFS_mountIo(), that keeps `file` alive until it and its
 * duplicates are destroyed. They take turns with `file`, so any thread may use them; nothing else
 * should use it meanwhile. */
VFILE_API struct PHYSFS_Io *vfile_to_physfs(vfile *file, const vfile_options *options,
                                            vfile_error *error);

#ifdef __cplusplus
}
#endif

#endif
