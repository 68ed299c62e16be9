/* Whether a file in the wrong place on the command line is a patch. */
#ifndef PATCHR_RECOGNISE_H
#define PATCHR_RECOGNISE_H

#include <stdbool.h>
#include <vfile/vfile.h>

/* Opens only a regular file, as opening a pipe or a device may have effects. Else it gives NULL. */
vfile *open_to_look(const char *path);

/* A patch, or an archive that holds one. A damaged patch counts if it is named as one. */
bool is_patch_file(vfile *file, const char *name);
bool is_patch_at(const char *path);

#endif
