/* Where a compressed stream lies, and what is known of it before decoding. */
#ifndef VF_PACKED_H
#define VF_PACKED_H

#include "core/handle.h"

/* Whether anything in this build reads a compressed stream. */
#define VF_HAS_STREAMS (VF_READS(PATR) || VF_HAS_ROM_FORMATS || VFILE_WITH_FS)

#define VF_FULL_WINDOW_BITS 15U /* of DEFLATE */

/* A stream is decoded and cached in blocks of at most this size, or the second if it asks. */
#define VF_STREAM_BLOCK (32 * VF_KIB)
#define VF_STREAM_LONG_BLOCK (64 * VF_KIB)

/* Decoded bytes [start, start + size). `bytes` is NULL if they are all zeros. */
typedef struct vf_view {
    const uint8_t *bytes;
    uint64_t start;
    size_t size;
} vf_view;

typedef enum vf_wrapper {
    VF_STORED, /* not compressed at all; never given to a decoder */
#define VF_WRAPPER(name) name,
#include "stream/decoders.def"
} vf_wrapper;

typedef struct vf_packed {
    vfile *file;
    uint64_t offset;
    uint64_t size;
    uint64_t likely_length; /* once decoded; only ever sizes buffers and budgets */
    const char *label;      /* "diff stream", for messages */
    vf_wrapper wrapper;
    uint8_t window_bits;
    bool window_is_guess;   /* it was taken from bytes that no checksum covers */
    bool has_header_fields; /* gzip's optional ones */
    bool wants_long_blocks; /* longer views are worth slower seeks */
} vf_packed;

/* Tells gzip from zlib and fills in the fields from `likely_length` on, which on entry is an upper
 * bound. `label` must be set. */
vfile_status vf_packed_examine(vf_packed *packed, vfile_error *error);

#define VF_DOES_NOT_INFLATE "does not inflate or fails its checksum"

/* Reports the stream as corrupt. */
vfile_status vf_packed_fail(const vf_packed *packed, const char *problem, vfile_error *error);

static inline bool vf_is_zlib_header(const uint8_t header[2])
{
    return (header[0] & 0x8F) == 8 && (header[0] << 8 | header[1]) % 31 == 0;
}

static inline bool vf_is_deflate(vf_wrapper wrapper)
{
    return wrapper >= VF_RAW && wrapper <= VF_GZIP;
}

#endif
