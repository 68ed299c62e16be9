#include "format/vfp/vfp_frame.h"

#include "digest/crc.h"
#include "digest/xxh64.h"

#if VF_READS(VFP)

static VF_INLINE_UNLESS_BARE uint64_t little_endian(const uint8_t *bytes, unsigned width)
{
    uint64_t value = 0;
    while (width)
        value = value << 8 | bytes[--width];
    return value;
}

static vfile_status check_version(const uint8_t *header, const vfile *patch, vfile_error *error)
{
    unsigned version = header[VFP_AT_VERSION];
    unsigned codec = header[VFP_AT_CODEC];
    unsigned features = vf_le16(header + VFP_AT_FEATURES);
    unsigned known =
        VFP_HAS_MANIFEST | VFP_HAS_SOURCES | (version == VFP_VERSION_2 ? VFP_HAS_TOKENS : 0U);
    bool is_known = (version == VFP_VERSION || version == VFP_VERSION_2) && !(features & ~known);
    if (is_known && codec < VFP_CODECS && !(features & ~VF_VFP_FEATURES_READ))
        return VFILE_OK;
    if (VFILE_WITH_MESSAGES && is_known && codec < VFP_CODECS && features & VFP_HAS_TOKENS)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, patch->name,
                       "the patch looks inside compressed files, which this build of vfile cannot; "
                       "diffr --format vfp makes one that does not");
    return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, patch->name,
                   "unsupported version: VFP %u with codec %u and features 0x%x needs %s vfile",
                   version, codec, features,
                   version == VFP_VERSION_2 && codec == VFP_SMALL_PROFILE ? "another build of"
                                                                          : "a newer");
}

#if VF_READS_TOKENS
vfile_status vf_vfp_read_token_footer(const vfp_frame *frame, uint8_t bytes[VFP_TOKEN_FOOTER_SIZE],
                                      vfile_error *error)
{
    const uint64_t footers = VFP_TOKEN_FOOTER_SIZE + VFP_FOOTER_SIZE;
    VF_TRY(vf_read(frame->patch, bytes, VFP_TOKEN_FOOTER_SIZE,
                   vf_max(frame->patch->size, footers) - footers, error));
    return vf_sum_agrees((uint32_t)vf_xxh64(0, bytes, VFP_AT_TOKEN_FOOTER_CHECKSUM) ==
                         vf_le32(bytes + VFP_AT_TOKEN_FOOTER_CHECKSUM))
               ? VFILE_OK
               : VF_VFP_CORRUPT(frame, error, "its token footer fails its checksum");
}

/* Takes the sizes of the views, and moves *index_end back over what follows the index. */
static vfile_status take_token_footer(vfp_frame *frame, uint64_t *index_end, vfile_error *error)
{
    uint8_t bytes[VFP_TOKEN_FOOTER_SIZE];
    VF_TRY(vf_vfp_read_token_footer(frame, bytes, error));
    frame->source_size = vf_le64(bytes + VFP_AT_VIEW_SIZES);
    frame->made_size = vf_le64(bytes + VFP_AT_VIEW_SIZES + 8);
    *index_end -= sizeof bytes;
    for (size_t at = VFP_AT_PIECE_TABLE_SIZES; at < VFP_AT_FILE_HASHES; at += 8)
        *index_end -= vf_min(vf_le64(bytes + at), *index_end); /* 0 is never sound */
    return (frame->source_size | frame->made_size) <= VFP_LARGEST_FILE
               ? VFILE_OK
               : VF_VFP_CORRUPT(frame, error, "the sizes in its footer do not add up");
}
#endif

/* The parts must tile the patch, which also bounds every count by its size. */
static VF_INLINE_UNLESS_BARE bool is_sound(const vfp_frame *frame, uint64_t index_end)
{
    uint64_t table_size = frame->index_start - frame->blocks_end;
    uint64_t entries = frame->block_count - (frame->made_size != 0);
    if ((frame->original_size | frame->result_size) > VFP_LARGEST_FILE || table_size > UINT32_MAX ||
        entries >> 58 || frame->blocks_end < VFP_HEADER_SIZE ||
        !vf_fits(frame->blocks_end, table_size, index_end) ||
        frame->largest_block > VFP_LARGEST_BLOCK ||
        vf_vfp_index_size(frame) != index_end - frame->index_start)
        return false;
    return vf_vfp_has(frame, VFP_HAS_MANIFEST) ||
           (frame->stretch_bits >= VFP_LEAST_STRETCH_BITS &&
            frame->stretch_bits <= VFP_MOST_STRETCH_BITS &&
            table_size ==
                vfp_stretch_count(frame->original_size, frame->stretch_bits) * VFP_CHECKSUM_SIZE);
}

vfile_status vf_vfp_read_frame(vfp_frame *frame, vfile *patch, vfile_error *error)
{
    uint8_t header[VFP_HEADER_SIZE + VFP_FOOTER_SIZE];
    uint8_t *footer = header + VFP_HEADER_SIZE;
    VF_TRY(vf_read(patch, header, VFP_HEADER_SIZE, 0, error));
    VF_TRY(check_version(header, patch, error));
    VF_TRY(vf_read(patch, footer, VFP_FOOTER_SIZE,
                   vf_max(patch->size, sizeof header) - VFP_FOOTER_SIZE, error));
    if (!vf_sum_agrees((uint32_t)vf_xxh64(0, header, sizeof header - VFP_CHECKSUM_SIZE) ==
                       vf_le32(footer + VFP_AT_FOOTER_CHECKSUM)))
        return VF_FAIL(error, VFILE_ERR_CORRUPT, patch->name,
                       "corrupt or truncated patch: it does not end in its footer");

    frame->patch = patch;
    frame->loaded_index = NULL;
    frame->original_size = little_endian(footer + VFP_AT_ORIGINAL_SIZE, 8);
    frame->result_size = little_endian(footer + VFP_AT_RESULT_SIZE, 8);
    frame->source_size = frame->original_size;
    frame->made_size = frame->result_size;
    frame->block_count = little_endian(footer + VFP_AT_BLOCK_COUNT, 8);
    frame->blocks_end = little_endian(footer + VFP_AT_BLOCKS_END, 8);
    frame->offset_width = (uint8_t)vfp_width(frame->blocks_end);
    frame->index_start = frame->blocks_end + little_endian(footer + VFP_AT_TABLE_SIZE, 8);
    frame->original_crc = vf_le32(footer + VFP_AT_ORIGINAL_CRC);
    frame->result_crc = vf_le32(footer + VFP_AT_RESULT_CRC);
    frame->table_checksum = vf_le32(footer + VFP_AT_TABLE_CHECKSUM);
    frame->largest_block = (uint32_t)little_endian(footer + VFP_AT_LARGEST_BLOCK, 3);
    frame->version = header[VFP_AT_VERSION];
    frame->codec = header[VFP_AT_CODEC];
    frame->features = header[VFP_AT_FEATURES];
    frame->stretch_bits = footer[VFP_AT_STRETCH_BITS];
    uint64_t index_end = patch->size - VFP_FOOTER_SIZE;
#if VF_READS_TOKENS
    if (vf_vfp_has(frame, VFP_HAS_TOKENS))
        VF_TRY(take_token_footer(frame, &index_end, error));
#endif
    frame->start_width = (uint8_t)vfp_width(frame->made_size);
    return is_sound(frame, index_end)
               ? VFILE_OK
               : VF_VFP_CORRUPT(frame, error, "the sizes in its footer do not add up");
}

/* Where one block ends and the next begins. */
typedef struct boundary {
    uint64_t number;
    uint64_t start;
    uint64_t offset;
} boundary;

static vfile_status read_boundary(const vfp_frame *frame, boundary *wanted, vfile_error *error)
{
    uint8_t room[16];
    const uint8_t *entry = room;
    size_t size = (size_t)frame->start_width + frame->offset_width;
    uint64_t at = (wanted->number - 1) * size;
    if (VFILE_WITH_CACHE && frame->loaded_index)
        entry = frame->loaded_index + at;
    else
        VF_TRY(vf_read(frame->patch, room, size, frame->index_start + at, error));
    wanted->start = little_endian(entry, frame->start_width);
    wanted->offset = little_endian(entry + frame->start_width, frame->offset_width);
    return VFILE_OK;
}

/* Every search halves the same ranges, and accepts an entry only between the two that enclose it.
 * So the blocks that can be found never overlap, however the index was forged. */
vfile_status vf_vfp_locate(const vfp_frame *frame, uint64_t key, bool by_number, vfp_place *place,
                           vfile_error *error)
{
    boundary low = {0, 0, VFP_HEADER_SIZE};
    boundary high = {frame->block_count, frame->made_size, frame->blocks_end};
    while (high.number - low.number > 1) {
        boundary middle = {.number = (low.number + high.number) / 2};
        VF_TRY(read_boundary(frame, &middle, error));
        if (middle.start <= low.start || middle.start >= high.start ||
            middle.offset <= low.offset || middle.offset >= high.offset)
            return VF_VFP_CORRUPT(frame, error, "its index is out of order");
        *((VF_VFP_FEATURES_READ && by_number ? middle.number : middle.start) <= key ? &low
                                                                                    : &high) =
            middle;
    }
    uint64_t span = high.start - low.start;
    uint64_t size = high.offset - low.offset;
    if (span > VFP_LONGEST_SPAN || size > frame->largest_block || size < VFP_CHECKSUM_SIZE)
        return VF_VFP_CORRUPT(frame, error, "its index gives a block an impossible size");
    *place = (vfp_place){low.number, low.start, low.offset, (uint32_t)span, (uint32_t)size};
    return VFILE_OK;
}

#endif
