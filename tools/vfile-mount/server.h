/* Answering the kernel's requests, through FUSE. */
#ifndef MOUNT_SERVER_H
#define MOUNT_SERVER_H

#define FUSE_USE_VERSION 31

#include "vfile-mount/mount_view.h"

#include <fuse.h>

/* Mounts the view and serves it until it is unmounted: in a child, unless `is_in_front`. Prints its
 * errors. */
bool serve(const view *v, struct fuse_args *arguments, const char *mount_point, bool is_in_front);

#endif
