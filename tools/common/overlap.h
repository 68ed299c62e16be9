#ifndef TOOLS_OVERLAP_H
#define TOOLS_OVERLAP_H

#include <stdbool.h>
#include <vfile/vfile.h>

/* As vfile_extract(), but where it can the sink runs on a second thread, so that writing overlaps
 * decoding. `original` is what `file` is about to read all over, or NULL. Call it once. If the sink
 * failed, `error` may be left unset. */
bool extract_overlapped(vfile *file, const vfile *original, const vfile_sink *sink,
                        vfile_error *error);

#endif
