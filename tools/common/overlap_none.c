#include "common/overlap.h"

bool extract_overlapped(vfile *file, const vfile *original, const vfile_sink *sink,
                        vfile_error *error)
{
    (void)original;
    return vfile_extract(file, sink, error) == VFILE_OK;
}
