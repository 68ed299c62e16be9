#include "format/vfp/vfp_stretches.h"

#include "digest/crc.h"
#include "digest/xxh64.h"
#include "overlay/overlay.h"

#if VF_READS(VFP)

typedef struct summing {
    vfile *file;
    uint64_t offset;
    uint64_t size;
    vf_xxh64_state state;
} summing;

static vfile_status add_to_sum(void *context, const void *data, size_t size)
{
    vf_xxh64_add(&((summing *)context)->state, data, size);
    return VFILE_OK;
}

static vfile_status scan_range(vfile *overlay, const vfile_sink *sink, const vf_pass *pass)
{
    const summing *range = sink->context;
    (void)overlay;
    return vf_scan(range->file, range->offset, range->size, sink, pass);
}

static vfile_status has_checksum(vfile *overlay, summing *range, uint32_t expected, bool *matches,
                                 vfile_error *error)
{
    vf_xxh64_start(&range->state, 0);
    VF_TRY(vf_run_pass(overlay, scan_range, &(vfile_sink){add_to_sum, range}, false, error));
    *matches = vf_gate((uint32_t)vf_xxh64_end(&range->state) == expected);
    return VFILE_OK;
}

vfile_status vf_vfp_check_table(vfile *overlay, const vfp_frame *frame, vfile_error *error)
{
    summing table;
    bool matches;
    table.file = frame->patch;
    table.offset = frame->blocks_end;
    table.size = frame->index_start - frame->blocks_end;
    VF_TRY(has_checksum(overlay, &table, frame->table_checksum, &matches, error));
    return matches ? VFILE_OK : VF_VFP_CORRUPT(frame, error, "its table fails its checksum");
}

static vfile_status check_stretch(vfile *overlay, const vfp_frame *frame, uint64_t number,
                                  vfile_error *error)
{
    uint8_t expected[VFP_CHECKSUM_SIZE];
    summing stretch;
    bool matches;
    stretch.file = overlay->parent;
    stretch.offset = number << frame->stretch_bits;
    stretch.size = vf_min(frame->original_size - stretch.offset, 1UL << frame->stretch_bits);
    VF_TRY(vf_read(frame->patch, expected, sizeof expected,
                   frame->blocks_end + number * sizeof expected, error));
    VF_TRY(has_checksum(overlay, &stretch, vf_le32(expected), &matches, error));
    if (matches)
        return VFILE_OK;
    VF_TRY(vf_vfp_check_table(overlay, frame, error)); /* the fault may be the patch's */
    return VF_WRONG_ORIGINAL(error, overlay->parent, frame->patch,
                             "it differs within bytes %" PRIu64 " to %" PRIu64, stretch.offset,
                             stretch.offset + stretch.size - 1);
}

vfile_status vf_vfp_check_stretches(vfile *overlay, const vfp_frame *frame, uint8_t *checked,
                                    uint64_t offset, uint64_t size, vfile_error *error)
{
    uint64_t end = vfp_stretch_count(offset + size, frame->stretch_bits);
    for (uint64_t number = offset >> frame->stretch_bits; number < end; number++) {
        uint8_t bit = (uint8_t)(1U << number % 8);
        if (checked && checked[number / 8] & bit)
            continue;
        VF_TRY(check_stretch(overlay, frame, number, error));
        if (checked)
            checked[number / 8] |= bit;
    }
    return VFILE_OK;
}

#endif
