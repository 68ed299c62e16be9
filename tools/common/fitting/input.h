/* Opening a file that the user named, be it standard input or a pipe. */
#ifndef TOOLS_INPUT_H
#define TOOLS_INPUT_H

#include <stdbool.h>
#include <vfile/vfile.h>

/* "-" is standard input. A pipe is read to its end first. */
vfile *input_open(const char *path, const vfile_options *options, vfile_error *error);

bool input_is_standard(const char *path);

/* For messages. */
const char *input_name(const char *path);

/* Whether the bytes at `offset` are these. What cannot be read is not. */
bool input_has(vfile *file, uint64_t offset, const char *bytes, size_t size);

/* Whether the first `size` bytes of both are there, and equal. */
bool input_starts_alike(vfile *a, vfile *b, uint64_t size);

#endif
