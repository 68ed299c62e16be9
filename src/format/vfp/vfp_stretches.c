#include "format/vfp/vfp_stretches.h"

#include "digest/crc.h"
#include "digest/xxh64.h"
#include "overlay/overlay.h"

#if VF_READS(VFP)

static vfile_status add_to_sum(void *state, const void *data, size_t size)
{
    vf_xxh64_add(state, data, size);
    return VFILE_OK;
}

static VF_INLINE_UNLESS_BARE vfile_status sum(vfile *file, uint64_t offset, uint64_t size,
                                              uint32_t *checksum, const vf_pass *pass)
{
    vf_xxh64_state state;
    vf_xxh64_start(&state, 0);
    vfile_status status = vf_scan(file, offset, size, &(vfile_sink){add_to_sum, &state}, pass);
    *checksum = (uint32_t)vf_xxh64_end(&state);
    return status;
}

vfile_status vf_vfp_check_table(const vfp_frame *frame, const vf_pass *pass)
{
    uint32_t found;
    VF_TRY(
        sum(frame->patch, frame->blocks_end, frame->index_start - frame->blocks_end, &found, pass));
    return vf_sum_agrees(found == frame->table_checksum)
               ? VFILE_OK
               : VF_VFP_CORRUPT(frame, pass->error, "its table fails its checksum");
}

typedef struct stretch {
    const vfp_frame *frame;
    size_t number;
} stretch;

/* The sink only carries the stretch. */
static vfile_status check_stretch(vfile *overlay, const vfile_sink *sink, const vf_pass *pass)
{
    const stretch *wanted = sink->context;
    const vfp_frame *frame = wanted->frame;
    uint32_t stretch_size = (uint32_t)1 << frame->stretch_bits;
    uint64_t offset = (uint64_t)wanted->number * stretch_size;
    size_t size = vf_min_size(frame->original_size - offset, stretch_size);
    uint8_t expected[VFP_CHECKSUM_SIZE];
    uint32_t found;
    VF_TRY(vf_read(frame->patch, expected, sizeof expected,
                   frame->blocks_end + wanted->number * sizeof expected, pass->error));
    VF_TRY(sum(overlay->parent, offset, size, &found, pass));
    if (vf_sum_agrees(found == vf_le32(expected)))
        return VFILE_OK;
    VF_TRY(vf_vfp_check_table(frame, pass)); /* the fault may be the patch's */
    return VF_WRONG_ORIGINAL(pass->error, overlay->parent, frame->patch,
                             "it differs within bytes %" PRIu64 " to %" PRIu64, offset,
                             offset + size - 1);
}

vfile_status vf_vfp_check_stretches(vfile *overlay, const vfp_frame *frame, uint8_t *checked,
                                    uint64_t offset, uint64_t end, vfile_error *error)
{
    stretch next = {frame, (size_t)(offset >> frame->stretch_bits)};
    for (size_t stop = (size_t)vfp_stretch_count(end, frame->stretch_bits); next.number < stop;
         next.number++) {
        uint8_t bit = (uint8_t)(1U << next.number % 8);
        if (checked && checked[next.number / 8] & bit)
            continue;
        VF_TRY(vf_run_pass(overlay, check_stretch, &(vfile_sink){NULL, &next}, false, error));
        if (checked)
            checked[next.number / 8] |= bit;
    }
    return VFILE_OK;
}

#endif
