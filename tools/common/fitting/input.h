/* Opening a file that the user named, be it standard input or a pipe. */
#ifndef TOOLS_INPUT_H
#define TOOLS_INPUT_H

#include <stdbool.h>
#include <string.h>
#include <vfile/vfile.h>

/* "-" is standard input. A pipe is read to its end first. */
vfile *input_open(const char *path, const vfile_options *options, vfile_error *error);

/* Returns how many bytes it stored, 0 at the end, or a negative status after filling `error`. */
typedef int64_t input_source(void *context, void *buffer, size_t size, vfile_error *error);

/* Makes bytes that arrive once readable at any offset. They stay in memory while they are few, and
 * else go to a temporary file. `name` is for its own messages. */
vfile *input_spool(input_source *source, void *context, const char *name, vfile_error *error);

bool input_is_standard(const char *path);

/* For messages. */
const char *input_name(const char *path);

/* What cannot be read, or is NULL, is unknown. */
vfile_identity input_identity(vfile *file);

static inline bool is_packed(vfile_identity identity)
{
    return identity.kind == VFILE_KIND_ARCHIVE || identity.kind == VFILE_KIND_COMPRESSED;
}

/* An N64 ROM in another byte order than the one that nearly all patches expect. */
static inline bool is_swapped(vfile_identity rom)
{
    return rom.byte_order && strcmp(rom.byte_order, ".z64") != 0;
}

#endif
