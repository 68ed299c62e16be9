/* Makes bytes that arrive once, from a pipe or an unpacker, readable at any offset. They stay in
 * memory while they are few, and else go to a temporary file that has no name. */
#ifndef TOOLS_SPOOL_H
#define TOOLS_SPOOL_H

#include <vfile/vfile.h>

/* Returns how many bytes it stored, 0 at the end, or a negative number after filling `error`. */
typedef int64_t spool_source(void *context, void *buffer, size_t size, vfile_error *error);

vfile *spool_open(spool_source *source, void *context, const char *name,
                  const vfile_options *options, vfile_error *error);

/* Gives `file` a name for messages, and closes it. `file` may be NULL after a failure. */
vfile *name_and_close(vfile *file, const char *name, const vfile_options *options,
                      vfile_error *error);

#endif
