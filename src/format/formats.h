/* The table of patch formats, made from formats.def. */
#ifndef VF_FORMATS_H
#define VF_FORMATS_H

#include "overlay/format.h"

#define VF_FORMAT(name) extern const vf_format vf_##name##_format;
#include "format/formats.def"
#undef VF_FORMAT

/* The formats built in, ending in NULL. */
extern const vf_format *const vf_formats[];

/* Reads the file's first bytes into `head`, and stores the format that they show, or NULL. */
vfile_status vf_format_of(vfile *file, uint8_t head[VF_HEAD_SIZE], const vf_format **format,
                          vfile_error *error);

#endif
