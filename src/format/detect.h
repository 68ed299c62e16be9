/* Telling a patch's format, and opening it as that. */
#ifndef VF_DETECT_H
#define VF_DETECT_H

#include "overlay/format.h"

/* The formats built in, ending in NULL. */
extern const vf_format *const vf_formats[];

/* Goes by the first bytes alone. */
vfile_status vf_recognise_format(vfile *patch, const vf_format **format, vfile_error *error);

/* Looks harder before it gives up, and then says what the file is instead. */
vfile_status vf_detect_format(vfile *patch, const vf_format **format, vfile_error *error);

/* Opens a patch whose format is known. `options` are resolved. */
vfile *vf_open_as(const vf_format *format, vfile *original, vfile *patch, vfile_options options,
                  vfile_error *error);

#endif
