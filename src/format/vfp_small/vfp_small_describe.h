/* A small patch as text. */
#ifndef VF_VFP_SMALL_DESCRIBE_H
#define VF_VFP_SMALL_DESCRIBE_H

#include "overlay/format.h"

vfile_status vf_small_describe(const vf_format *format, vfile *patch, vf_text *text,
                               vfile_options options, vfile_error *error);

#endif
