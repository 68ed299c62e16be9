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

/* What cannot be read, or is NULL, is unknown. */
vfile_identity input_identity(vfile *file);

/* An archive or a compressed file. */
bool input_is_archive(vfile *file);

#endif
