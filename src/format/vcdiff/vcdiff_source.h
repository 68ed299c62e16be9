/* Where a window's instructions get bytes from: the original, the patch, or the earlier result. */
#ifndef VF_VCDIFF_SOURCE_H
#define VF_VCDIFF_SOURCE_H

#include <vfile/vfile.h>

typedef struct vf_vcdiff_source {
    vfile_status (*read)(void *context, uint8_t *out, size_t size, uint64_t offset,
                         vfile_error *error);
    void *context;
} vf_vcdiff_source;

#endif
