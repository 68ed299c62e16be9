/* Makes all the bytes of a window, for one that is too dense to be read through a map. */
#ifndef VF_VCDIFF_BUILD_H
#define VF_VCDIFF_BUILD_H

#include "format/vcdiff/vcdiff_sections.h"

typedef struct vf_vcdiff_build {
    const vf_vcdiff_sections *sections;
    vfile *patch;
    vf_vcdiff_source segment_file;
    const uint8_t *segment_data; /* the same file, if all of the segment lies in memory */
    const vfile_allocator *allocator;
    uint8_t *out;      /* has room for the window */
    bool uses_segment; /* set by building */
} vf_vcdiff_build;

vfile_status vf_vcdiff_build_window(vf_vcdiff_build *build, vfile_error *error);

#endif
