#include "format/vfp/vfp_stretches.h"

#include "digest/crc.h"
#include "overlay/overlay.h"

#if VF_READS(VFP)

vfile_status vf_vfp_check_table(vfile *overlay, const vfp_frame *frame, vfile_error *error)
{
    vf_range_sum table = {.file = frame->patch,
                          .offset = frame->blocks_end,
                          .size = frame->index_start - frame->blocks_end};
    VF_TRY(vf_sum_range(overlay, &table, error));
    return vf_sum_agrees(table.checksum == frame->table_checksum)
               ? VFILE_OK
               : VF_VFP_CORRUPT(frame, error, "its table fails its checksum");
}

vfile_status vf_vfp_compare_stretch(vfile *overlay, const vfp_frame *frame, size_t number,
                                    uint32_t checksum, vfile_error *error)
{
    uint8_t expected[VFP_CHECKSUM_SIZE];
    VF_TRY(vf_read(frame->patch, expected, sizeof expected,
                   frame->blocks_end + number * sizeof expected, error));
    if (vf_sum_agrees(checksum == vf_le32(expected)))
        return VFILE_OK;
    VF_TRY(vf_vfp_check_table(overlay, frame, error)); /* the fault may be the patch's */
    uint64_t start = (uint64_t)number << frame->stretch_bits;
    uint64_t end = vf_min(start + ((uint32_t)1 << frame->stretch_bits), frame->original_size);
    return VF_WRONG_ORIGINAL(error, overlay->parent, frame->patch,
                             "it differs within bytes %" PRIu64 " to %" PRIu64, start, end - 1);
}

#endif
