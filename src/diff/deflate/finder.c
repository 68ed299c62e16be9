#include "diff/deflate/finder.h"

#define BUFFER_SIZE VF_MIB /* eight of the largest pieces, so that little is read twice */
#define SIGNATURE_SIZE 4

enum {
    DEFLATE_METHOD = 8, /* in all three kinds of header */

    ZIP_AT_FLAGS = 6,
    ZIP_AT_METHOD = 8,
    ZIP_AT_COMPRESSED_SIZE = 18,
    ZIP_AT_NAME_SIZE = 26,
    ZIP_AT_EXTRA_SIZE = 28,
    ZIP_HEADER_SIZE = 30,
    ZIP_ENCRYPTED = 1,

    GZIP_AT_FLAGS = 3,
    GZIP_HEADER_SIZE = 10,
    GZIP_HAS_CRC = 2,
    GZIP_HAS_EXTRA = 4,
    GZIP_HAS_NAME = 8,
    GZIP_HAS_COMMENT = 16,
    GZIP_RESERVED = 0xE0,
    LONGEST_GZIP_TEXT = 4096, /* so that a file of headers is not searched again for each */

    PNG_LENGTH_SIZE = 4,
    ZLIB_HEADER_SIZE = 2,
    ZLIB_HAS_DICTIONARY = 0x20,
    MOST_ZLIB_HEADER_SEAMS = 16 /* empty chunks, for the same reason */
};

void vf_finder_free(vf_finder *finder)
{
    vf_release(&finder->job->allocator, finder->buffer);
}

vfile_status vf_finder_bytes(vf_finder *finder, uint64_t offset, vf_bytes *bytes)
{
    const vf_job *job = finder->job;
    uint64_t size = vfile_size(finder->file);
    if (!finder->buffer)
        finder->buffer =
            vf_allocate(&job->allocator, vf_min_size(size, BUFFER_SIZE) + VF_PIECE_MARGIN);
    if (!finder->buffer)
        return VF_NO_MEMORY(job->error);
    if (offset < finder->buffer_start ||
        !vf_fits(offset - finder->buffer_start, vf_min(size - offset, VF_LARGEST_PIECE + 1),
                 finder->buffer_size)) {
        finder->buffer_start = offset;
        finder->buffer_size = vf_min_size(size - offset, BUFFER_SIZE);
        if (vfile_read_at(finder->file, finder->buffer, finder->buffer_size, offset) < 0)
            return vf_forward(job->error, vfile_last_error(finder->file));
        memset(finder->buffer + finder->buffer_size, 0, VF_PIECE_MARGIN);
    }
    size_t skip = (size_t)(offset - finder->buffer_start);
    *bytes = (vf_bytes){finder->buffer + skip, finder->buffer_size - skip};
    return VFILE_OK;
}

/* Each of these three returns the size of the header that `bytes` start with, or 0. */

static size_t zip_header(vf_bytes bytes, vf_candidate *found)
{
    const uint8_t *header = bytes.data;
    if (bytes.size < ZIP_HEADER_SIZE || header[ZIP_AT_FLAGS] & ZIP_ENCRYPTED ||
        vf_le16(header + ZIP_AT_METHOD) != DEFLATE_METHOD)
        return 0;
    uint32_t size = vf_le32(header + ZIP_AT_COMPRESSED_SIZE);
    found->stated_size = size == UINT32_MAX ? 0 : size;
    return (size_t)ZIP_HEADER_SIZE + vf_le16(header + ZIP_AT_NAME_SIZE) +
           vf_le16(header + ZIP_AT_EXTRA_SIZE);
}

static size_t gzip_header(vf_bytes bytes)
{
    unsigned flags = bytes.data[GZIP_AT_FLAGS];
    size_t size = GZIP_HEADER_SIZE;
    if (flags & GZIP_RESERVED || bytes.size < size + 2)
        return 0;
    if (flags & GZIP_HAS_EXTRA)
        size += 2U + vf_le16(bytes.data + size);
    for (unsigned text = GZIP_HAS_NAME; text <= GZIP_HAS_COMMENT; text *= 2) {
        if (!(flags & text))
            continue;
        const uint8_t *end =
            size < bytes.size
                ? memchr(bytes.data + size, 0, vf_min_size(bytes.size - size, LONGEST_GZIP_TEXT))
                : NULL;
        if (!end)
            return 0;
        size = (size_t)(end + 1 - bytes.data);
    }
    return size + (flags & GZIP_HAS_CRC ? 2 : 0);
}

/* From the length of a chunk of image data. Even zlib's two bytes may lie in two chunks. */
static size_t png_header(vf_bytes bytes, vf_candidate *found)
{
    uint64_t left = vf_be32(bytes.data);
    size_t size = PNG_LENGTH_SIZE + SIGNATURE_SIZE;
    unsigned zlib = 0;
    for (unsigned taken = 0, seams = 0; taken < ZLIB_HEADER_SIZE;) {
        if (!vf_fits(size, VF_SEAM_SIZE, bytes.size))
            return 0;
        if (left) {
            zlib = zlib << 8 | bytes.data[size++];
            left--, taken++;
        } else if (vf_is_png_seam(bytes.data + size) && seams++ < MOST_ZLIB_HEADER_SEAMS) {
            left = vf_be32(bytes.data + size + VF_SEAM_AT_LENGTH);
            size += VF_SEAM_SIZE;
        } else {
            return 0;
        }
    }
    found->start.chunk_left = left;
    return zlib % 31 || (zlib >> 8 & 0x8F) != DEFLATE_METHOD || zlib & ZLIB_HAS_DICTIONARY ? 0
                                                                                           : size;
}

static inline bool starts_zip(const uint8_t *bytes)
{
    return memcmp(bytes, "PK\3\4", SIGNATURE_SIZE) == 0;
}

static inline bool starts_gzip(const uint8_t *bytes)
{
    return (vf_le32(bytes) & 0xFFFFFF) == 0x088B1F;
}

static inline bool starts_png_data(const uint8_t *bytes)
{
    return memcmp(bytes + PNG_LENGTH_SIZE, "IDAT", SIGNATURE_SIZE) == 0;
}

/* Returns `count` if none of that many positions has a signature. */
static size_t find_signature(const uint8_t *bytes, size_t count)
{
    size_t at = 0;
    while (at < count &&
           !(starts_zip(bytes + at) || starts_gzip(bytes + at) || starts_png_data(bytes + at)))
        at++;
    return at;
}

vfile_status vf_find_stream(vf_finder *finder, vf_candidate *found)
{
    uint64_t size = vfile_size(finder->file);
    for (vf_bytes bytes; vf_fits(finder->next, GZIP_HEADER_SIZE, size);) {
        VF_TRY(vf_finder_bytes(finder, finder->next, &bytes));
        size_t skip = find_signature(bytes.data, bytes.size - GZIP_HEADER_SIZE + 1);
        finder->next += skip;
        if (skip)
            continue; /* to have all of the header at hand */
        *found = (vf_candidate){.start = {finder->next++, VF_NO_SEAMS}};
        size_t header = starts_zip(bytes.data)    ? zip_header(bytes, found)
                        : starts_gzip(bytes.data) ? gzip_header(bytes)
                                                  : png_header(bytes, found);
        found->start.offset += header;
        if (header && found->start.offset < size)
            return VFILE_OK;
    }
    found->start.offset = 0;
    return VFILE_OK;
}
