/* The table that holds a checksum for each stretch of a patch's original. */
#ifndef VF_VFP_STRETCHES_H
#define VF_VFP_STRETCHES_H

#include "cache/stretches.h"
#include "format/vfp/vfp_frame.h"

static inline size_t vf_vfp_stretch_map_size(const vfp_frame *frame)
{
    return vf_stretch_map_size((size_t)(frame->index_start - frame->blocks_end) /
                               VFP_CHECKSUM_SIZE);
}

/* Does the work of vf_stretch_ops.compare for the original of `overlay`. */
vfile_status vf_vfp_compare_stretch(vfile *overlay, const vfp_frame *frame, size_t number,
                                    uint32_t checksum, vfile_error *error);

/* Checks the manifest, or the list of the stretches' checksums, against the footer. */
vfile_status vf_vfp_check_table(vfile *overlay, const vfp_frame *frame, vfile_error *error);

#endif
