/* Holding the original against the checksums of its stretches. */
#ifndef VF_VFP_STRETCHES_H
#define VF_VFP_STRETCHES_H

#include "format/vfp/vfp_frame.h"

/* Bytes for one bit a stretch. */
static inline size_t vf_vfp_stretch_map_size(const vfp_frame *frame)
{
    return (size_t)(frame->index_start - frame->blocks_end) / VFP_CHECKSUM_SIZE / 8 + 1;
}

/* Checks the stretches under bytes [offset, end) of the original of `overlay`. `checked` has a bit
 * for each stretch that is known to be right, and may be NULL. */
vfile_status vf_vfp_check_stretches(vfile *overlay, const vfp_frame *frame, uint8_t *checked,
                                    uint64_t offset, uint64_t end, vfile_error *error);

/* Checks the manifest, or the list of the stretches' checksums, against the footer. */
vfile_status vf_vfp_check_table(const vfp_frame *frame, const vf_pass *pass);

#endif
