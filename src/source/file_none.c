/* Keeps the library's surface the same in a build without files. */
#include "core/handle.h"

vfile *vfile_open(const char *path, const vfile_options *options, vfile_error *error)
{
    (void)path;
    (void)options;
    return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "not in this build"));
}
