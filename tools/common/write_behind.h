/* Writes a file on a second thread. The system takes about as long to store bytes as a patch takes
 * to make them, so the two had better overlap. One file is written at a time. */
#ifndef TOOLS_WRITE_BEHIND_H
#define TOOLS_WRITE_BEHIND_H

#include <stdbool.h>
#include <stddef.h>

/* For a regular file. Returns false if there is no spare processor or thread to be had. */
bool write_behind_start(int descriptor);

/* Copies the bytes. Both return false, and set errno, once any write has failed. */
bool write_behind_add(const void *data, size_t size);
bool write_behind_finish(void);

#endif
