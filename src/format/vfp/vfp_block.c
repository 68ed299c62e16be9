#include "format/vfp/vfp_block.h"

#if VF_READS(VFP)

bool vf_vfp_take_varint(const uint8_t *bytes, uint32_t *at, uint32_t end, uint64_t *value)
{
    *value = 0;
    for (unsigned shift = 0; *at < end && shift < 64; shift += 7) {
        uint8_t byte = bytes[(*at)++];
        *value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

uint32_t vf_vfp_parse_head(vfp_block *block, const uint8_t *stored, const vfp_frame *frame)
{
    uint32_t at = 0;
    uint32_t end = block->place.size - VFP_CHECKSUM_SIZE;
    uint64_t value;
    block->bounds[0] = 0;
    for (size_t i = 0; i < VFP_SECTIONS; i++) {
        if (!vf_vfp_take_varint(stored, &at, end, &value) ||
            value > frame->largest_block - block->bounds[i])
            return 0;
        block->bounds[i + 1] = block->bounds[i] + (uint32_t)value;
    }
    if (!vf_vfp_take_varint(stored, &at, end, &value) ||
        value > (vf_vfp_has(frame, VFP_HAS_SOURCES) ? VFP_MOST_SOURCES : 0))
        return 0;
    block->source_count = (uint32_t)value;
    for (size_t i = 0; VF_VFP_READS_FEATURES && i < block->source_count; i++) {
        if (!vf_vfp_take_varint(stored, &at, end, &value) ||
            value - 1 >= vf_min(block->place.number, UINT32_MAX))
            return 0;
        block->sources[i] = (uint32_t)value;
    }
    return at;
}

#endif
