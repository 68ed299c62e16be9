/* A signature file, as docs/formats/signature.md defines it. Only the header is signed; it holds
 * the digest of the table, which holds the digest of each chunk. */
#ifndef VF_SIGNATURE_LAYOUT_H
#define VF_SIGNATURE_LAYOUT_H

#include <stdint.h>

#define VF_SIGNATURE_SUFFIX ".sig"
#define VF_SIGNATURE_MAGIC "VFSIG\x1A"

enum {
    VF_SIGNATURE_VERSION = 1,
    VF_SIGNATURE_LEAST_SHIFT = 10, /* a chunk has 1 << shift bytes */
    VF_SIGNATURE_MOST_SHIFT = 24,

    VF_SIGNATURE_VERSION_AT = 6,
    VF_SIGNATURE_SHIFT_AT = 7,
    VF_SIGNATURE_SIZE_AT = 8,
    VF_SIGNATURE_KEY_AT = 16,
    VF_SIGNATURE_TABLE_DIGEST_AT = 48,
    VF_SIGNATURE_HEADER = 80, /* r and s follow */
    VF_SIGNATURE_TABLE_AT = 144,

    VF_SIGNATURE_MOST_CHUNKS = 1 << 24
};

static inline uint64_t vf_chunk_count(uint64_t size, unsigned shift)
{
    return size ? ((size - 1) >> shift) + 1 : 0;
}

#endif
