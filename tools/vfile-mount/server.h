/* Answering the kernel's requests, through FUSE. */
#ifndef MOUNT_SERVER_H
#define MOUNT_SERVER_H

#define FUSE_USE_VERSION 31

#include "vfile-mount/mount_view.h"

#include <fuse.h>

/* Goes on in a child, while the parent waits to exit with the outcome of mounting. This comes
 * before loading, as a child could not use the library's threads. */
bool fork_server(int *to_parent);

/* Mounts the view and serves it until it is unmounted. `to_parent` is -1 in the foreground. Both
 * functions print their errors. */
bool serve(const view *v, struct fuse_args *arguments, const char *mount_point, int to_parent);

#endif
