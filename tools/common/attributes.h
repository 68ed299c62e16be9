/* Handing a file's owner, permissions and extended attributes on to the file that replaces it.
 * POSIX only. */
#ifndef TOOLS_ATTRIBUTES_H
#define TOOLS_ATTRIBUTES_H

#include <sys/stat.h>

/* Gives `descriptor` what it may have of the file at `path`, which `wanted` describes. Whatever
 * cannot be kept, nobody gains access by it. Call it after the last write, as a write clears the
 * set-ID bits. */
void attributes_copy(int descriptor, const char *path, const struct stat *wanted);

#endif
