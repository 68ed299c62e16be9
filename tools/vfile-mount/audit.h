/* Telling the user of patches that will do nothing, while there is still a terminal to tell. */
#ifndef MOUNT_AUDIT_H
#define MOUNT_AUDIT_H

#include <stdbool.h>
#include <vfile/fs.h>

/* Prints warnings. It fails only if memory runs out. */
bool audit_patches(const vfile_fs *fs);

#endif
