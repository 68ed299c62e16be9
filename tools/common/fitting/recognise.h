/* Whether a file on the command line is a patch, or an archive that holds one. */
#ifndef TOOLS_RECOGNISE_H
#define TOOLS_RECOGNISE_H

#include <stdbool.h>
#include <vfile/vfile.h>

/* Opens only a regular file, as opening a pipe or a device may have effects. Else it gives NULL. */
vfile *open_to_look(const char *path);

/* The format of the patch, or of the first one inside; or NULL. `file` may be NULL. */
const char *patch_format(vfile *file);

bool is_patch_at(const char *path);

#endif
