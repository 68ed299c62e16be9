/* Keeps the library's surface the same in a build without ZPF. */
#include "core/handle.h"

vfile *vfile_open_n64_rom(vfile *rom, const vfile_options *options, vfile_error *error)
{
    (void)rom;
    (void)options;
    return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "not in this build"));
}
