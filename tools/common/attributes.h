/* Handing a file's owner, permissions and extended attributes on to the file that replaces it. */
#ifndef TOOLS_ATTRIBUTES_H
#define TOOLS_ATTRIBUTES_H

#ifdef _WIN32

#include <windows.h>

/* Gives `file` the access control list of the file at `path`, where the disk keeps such lists. */
void attributes_copy(HANDLE file, const wchar_t *path);

#else

#include <sys/stat.h>

/* Gives `descriptor` what it may have of the file at `path`, which `wanted` describes. Whatever
 * cannot be kept, nobody gains access by it. Call it after the last write, as a write clears the
 * set-ID bits. */
void attributes_copy(int descriptor, const char *path, const struct stat *wanted);

#endif

#endif
