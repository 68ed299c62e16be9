/* The file that a tool is writing; there is one at a time. It is written under a temporary name
 * beside its target and renamed when whole, so a failure or a signal changes nothing. Each function
 * prints its own errors. */
#ifndef TOOLS_OUTPUT_H
#define TOOLS_OUTPUT_H

#include "platform/write/root.h"

/* Call it before opening any input: it also turns a fault in a mapped one into a message. */
void output_catch_signals(void);

/* "-" is standard output, and a name for an open descriptor, such as /dev/fd/3, is that descriptor.
 * A link is followed, and a device or a pipe is written to as it is. */
bool output_open(const char *path);

/* Replaces whatever has this name, be it a link or a device. It may change the working folder. */
bool output_open_inside(vf_root *root, const char *name);

/* A vfile_sink's function; it takes no context. */
vfile_status output_write(void *context, const void *data, size_t size);

/* Writes all of `file`. If that is NULL, `error` tells why it could not be opened. */
bool output_copy(vfile *file, vfile_error *error);

/* Whether a write failed, and has said why. */
bool output_has_failed(void);

/* Puts the file in place if `keep`, and else removes it. Tells whether it is in place. Inputs must
 * be closed first, as Windows will not replace a file that is mapped. */
bool output_close(bool keep);

#endif
