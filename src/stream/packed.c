#include "stream/packed.h"

#include "core/bounds.h"

#if VF_HAS_STREAMS

#define LEAST_WINDOW_BITS 9
#define GZIP_OVERHEAD 18

vfile_status vf_packed_examine(vf_packed *packed, vfile_error *error)
{
    uint8_t bytes[4] = {0};
    VF_TRY(vf_read(packed->file, bytes, vf_min_size(packed->size, 4), packed->offset, error));
    packed->likely_length = vf_min(packed->likely_length, packed->size * VF_DEFLATE_RATIO);
    packed->window_is_guess = true;
    if (vf_is_zlib_header(bytes)) {
        packed->wrapper = VF_ZLIB;
        packed->window_bits = (uint8_t)((bytes[0] >> 4) + 8);
        return VFILE_OK;
    }
    if (bytes[0] != 0x1F || bytes[1] != 0x8B || packed->size < GZIP_OVERHEAD)
        return VF_FAIL(error, VFILE_ERR_CORRUPT, packed->file->name,
                       "corrupt patch: the %s is neither gzip nor zlib", packed->label);
    packed->wrapper = VF_GZIP;
    packed->has_header_fields = bytes[3] != 0;

    /* The length ends the member, which nearly always ends the range. */
    VF_TRY(vf_read(packed->file, bytes, 4, packed->offset + packed->size - 4, error));
    uint64_t length = vf_max(vf_le32(bytes), packed->size);
    packed->likely_length = vf_min(packed->likely_length, length);
    packed->window_bits = LEAST_WINDOW_BITS;
    while (packed->window_bits < VF_FULL_WINDOW_BITS && length > 1U << packed->window_bits)
        packed->window_bits++;
    return VFILE_OK;
}

vfile_status vf_packed_fail(const vf_packed *packed, const char *problem, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_CORRUPT, packed->file->name, "corrupt data: the %s %s",
                   packed->label, problem);
}

#endif
