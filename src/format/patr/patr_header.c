#include "format/patr/patr_header.h"

#include "cache/shares.h"
#include "core/bounds.h"
#include "digest/crc.h"
#include "stream/stream.h"

#if VF_READS(PATR)

_Static_assert(PATR_ENTRY_SIZE == VF_PART_RECORD_SIZE, "the index is measured in one record size");

static vfile_status fail_trailer(const vfile *patch, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_CORRUPT, patch->name,
                   "corrupt patch: the trailer is damaged, or is not this patch's");
}

static vfile_status check_version(const uint8_t *raw, const vfile *patch, vfile_error *error)
{
    unsigned major = vf_le16(raw + PATR_AT_MAJOR);
    unsigned minor = vf_le16(raw + PATR_AT_MINOR);
    uint32_t flags = vf_le32(raw + PATR_AT_FLAGS);
    if (major != PATR_MAJOR || minor > PATR_MINOR)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, patch->name,
                       "unsupported version: expected PatchR 2.0, found %u.%u", major, minor);
    if (flags > (PATR_MIXED | PATR_PACKED_CTRL))
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, patch->name,
                       "unsupported version: expected flags up to 0x3, found 0x%" PRIx32, flags);
    return VFILE_OK;
}

/* Stores where the last stream ends. */
static vfile_status place_streams(patr_header *header, const uint8_t *raw, vfile *patch,
                                  uint64_t *end, vfile_error *error)
{
    static const char *const labels[] = {"ctrl stream", "diff stream", "extra stream"};
    *end = PATR_HEADER_SIZE;
    for (size_t i = 0; i < PATR_STREAMS; i++) {
        header->streams[i] = (vf_packed){
            .file = patch,
            .offset = *end,
            .size = vf_le32(raw + PATR_AT_STREAM_SIZES + 4 * i),
            .likely_length = i == PATR_CTRL ? UINT32_MAX : header->new_size,
            .label = labels[i],
        };
        *end += header->streams[i].size;
    }
    VF_TRY(vf_read(patch, NULL, 0, *end, error)); /* reports a truncated patch */

    uint64_t packed_bytes = *end - header->streams[PATR_DIFF].offset;
    if (header->new_size > packed_bytes * VF_DEFLATE_RATIO)
        return VF_FAIL(error, VFILE_ERR_CORRUPT, patch->name,
                       "corrupt patch: %" PRIu64 " compressed bytes cannot make %" PRIu32,
                       packed_bytes, header->new_size);
    for (unsigned i = 0; i < PATR_STREAMS; i++) {
        vf_packed *stream = &header->streams[i];
        if (i == PATR_CTRL && !(header->flags & PATR_PACKED_CTRL))
            stream->likely_length = stream->size;
        else if (vf_patr_has_stream(header, i))
            VF_TRY(vf_packed_examine(stream, error));
    }
    return VFILE_OK;
}

/* Continues *crc over the index, and stores where it lies in memory if it does. */
static vfile_status sum_index(vfile *patch, uint64_t offset, uint64_t size, uint8_t *room,
                              const uint8_t **loaded, uint32_t *crc, vfile_error *error)
{
    uint8_t piece[16 * VF_PART_RECORD_SIZE];
    vf_pass pass = {room ? room : piece, room ? (size_t)size : sizeof piece, false, error};
    vf_crc_tap tap = {*crc, NULL};
    vfile_sink sink = vf_crc_sink(&tap);
    VF_TRY(vf_scan(patch, offset, size, &sink, &pass));
    *crc = tap.crc;
    *loaded = patch->data ? patch->data + offset : room;
    return VFILE_OK;
}

static vfile_status adopt_trailer(patr_header *header, const uint8_t *trailer, uint64_t offset,
                                  const uint8_t *loaded, vfile *patch, vfile_error *error)
{
    uint8_t window_bits = trailer[PATR_TRAILER_AT_WINDOW_BITS];
    header->stride_bits = trailer[PATR_TRAILER_AT_STRIDE_BITS];
    header->checksums = (vf_checksums){true, false, vf_le32(trailer + PATR_TRAILER_AT_OLD_CRC),
                                       vf_le32(trailer + PATR_TRAILER_AT_NEW_CRC)};
    if (window_bits < 9 || window_bits > VF_FULL_WINDOW_BITS || header->stride_bits > 24)
        return fail_trailer(patch, error);
    for (size_t i = 0; i < VF_COUNT(header->tables); i++) {
        uint32_t count = vf_le32(trailer + PATR_TRAILER_AT_COUNTS + 4 * i);
        header->tables[i] = (vf_table){patch, offset, loaded, count, VF_PART_RECORD_SIZE};
        offset += (uint64_t)count * VF_PART_RECORD_SIZE;
        if (loaded)
            loaded += (size_t)count * VF_PART_RECORD_SIZE;
    }
    for (size_t i = 0; i < PATR_STREAMS; i++) {
        vf_packed *stream = &header->streams[i];
        if (stream->wrapper == VF_GZIP && window_bits < stream->window_bits)
            stream->window_bits = window_bits;
        stream->window_is_guess = false; /* a writer of trailers leaves nothing after a member */
    }
    return VFILE_OK;
}

static vfile_status read_trailer(patr_header *header, uint32_t header_crc, vfile *patch,
                                 uint64_t offset, const vfile_allocator *allocator, size_t *budget,
                                 vfile_error *error)
{
    uint8_t trailer[PATR_TRAILER_SIZE];
    VF_TRY(vf_read_padded(patch, trailer, sizeof trailer, offset, error));
    if (memcmp(trailer, PATR_TRAILER_SIGNATURE, 4) != 0 ||
        vf_le16(trailer + PATR_TRAILER_AT_VERSION) != PATR_TRAILER_VERSION)
        return VFILE_OK;

    uint64_t index_size = 0;
    for (size_t i = 0; i < VF_COUNT(header->tables); i++)
        index_size +=
            (uint64_t)vf_le32(trailer + PATR_TRAILER_AT_COUNTS + 4 * i) * VF_PART_RECORD_SIZE;
    offset += sizeof trailer;
    if (!vf_fits(offset, index_size, patch->size))
        return fail_trailer(patch, error);
    if (VFILE_WITH_CACHE && !patch->data && index_size &&
        index_size <= vf_share_of(*budget, VF_SHARE_PATR_INDEX)) {
        header->loaded_index = vf_allocate(allocator, (size_t)index_size);
        *budget -= (size_t)index_size;
    }
    const uint8_t *loaded;
    uint32_t crc = vf_crc32(header_crc, trailer, PATR_TRAILER_AT_CRC);
    VF_TRY(sum_index(patch, offset, index_size, header->loaded_index, &loaded, &crc, error));
    if (!vf_sum_agrees(crc == vf_le32(trailer + PATR_TRAILER_AT_CRC)))
        return fail_trailer(patch, error);
    return adopt_trailer(header, trailer, offset, loaded, patch, error);
}

vfile_status vf_patr_read_header(patr_header *header, vfile *patch,
                                 const vfile_allocator *allocator, size_t *budget,
                                 vfile_error *error)
{
    uint8_t raw[PATR_HEADER_SIZE];
    uint64_t end;
    memset(header, 0, sizeof *header);
    VF_TRY(vf_read(patch, raw, sizeof raw, 0, error));
    VF_TRY(check_version(raw, patch, error));
    header->flags = vf_le32(raw + PATR_AT_FLAGS);
    header->old_size = vf_le32(raw + PATR_AT_OLD_SIZE);
    header->new_size = vf_le32(raw + PATR_AT_NEW_SIZE);
    memcpy(header->md5, raw + PATR_AT_MD5, sizeof header->md5);
    VF_TRY(place_streams(header, raw, patch, &end, error));
    return read_trailer(header, vf_crc32(0, raw, sizeof raw), patch, end, allocator, budget, error);
}

#endif
