/* Telling a patch's format, and opening it as that. */
#ifndef VF_DETECT_H
#define VF_DETECT_H

#include "overlay/format.h"

/* If the file is no patch, the error says what it is instead. */
vfile_status vf_detect_format(vfile *patch, const vf_format **format, vfile_error *error);

/* Opens a patch whose format is known. `options` are resolved. */
vfile *vf_open_as(const vf_format *format, vfile *original, vfile *patch, vfile_options options,
                  vfile_error *error);

#endif
