/* A VFP patch on disk, for readers and writers: see docs/formats/vfp.md and vfp2.md. */
#ifndef VF_VFP_LAYOUT_H
#define VF_VFP_LAYOUT_H

#include "core/build_options.h"
#include "core/bytes.h"

#include <stdbool.h>

#define VFP_SIGNATURE "VFP\x1A"
#define VFP_LARGEST_FILE (((uint64_t)1 << 62) - 1)

enum {
    VFP_VERSION = 1,
    VFP_VERSION_2 = 2,
    VFP_CHECKSUM_SIZE = 4,
    VFP_LARGEST_BLOCK = 256 << 10, /* as stored, and as decoded */
    VFP_LONGEST_SPAN = 1 << 30,    /* bytes of the result that one block makes */
    VFP_MOST_SOURCES = 8,          /* other blocks that one block copies from */
    VFP_RECENT_SHIFTS = 4,
    VFP_WORD_SIZE = 4,
    VFP_NEW_WORD = 255, /* as an edit's code */
    VFP_LEAST_STRETCH_BITS = 12,
    VFP_MOST_STRETCH_BITS = 24,
    VFP_LARGEST_MANIFEST = 256 << 20,
    VFP_MANIFEST_RATIO = 1024, /* the most that a manifest expands */
    VFP_FREE_RATIO = 1 << 16   /* result bytes for each patch byte that size_limit ignores */
};

/* Offsets in the header. */
enum {
    VFP_AT_VERSION = 4,
    VFP_AT_CODEC = 5,
    VFP_AT_FEATURES = 6,
    VFP_HEADER_SIZE = 8
};

enum vfp_codec_number {
    VFP_STORED,
    VFP_DEFLATE,
    VFP_ZSTD,
    VFP_CODECS,
    VFP_SMALL_PROFILE = VFP_CODECS /* of version 2, which has a layout of its own */
};

/* Required features. */
enum {
    VFP_HAS_MANIFEST = 1,
    VFP_HAS_SOURCES = 2, /* blocks may copy from other blocks */
    VFP_HAS_TOKENS = 4   /* version 2: the blocks work on both files with DEFLATE as tokens */
};

/* Offsets in the footer. */
enum {
    VFP_AT_ORIGINAL_SIZE = 0,
    VFP_AT_RESULT_SIZE = 8,
    VFP_AT_BLOCK_COUNT = 16,
    VFP_AT_BLOCKS_END = 24,
    VFP_AT_ORIGINAL_CRC = 32,
    VFP_AT_RESULT_CRC = 36,
    VFP_AT_TABLE_SIZE = 40,
    VFP_AT_TABLE_CHECKSUM = 48,
    VFP_AT_LARGEST_BLOCK = 52,
    VFP_AT_STRETCH_BITS = 55,
    VFP_AT_FOOTER_CHECKSUM = 56,
    VFP_FOOTER_SIZE = 60
};

/* Offsets in the token footer, which comes just before the footer. The first four are pairs of
 * fields, for the original and then for the result. */
enum {
    VFP_AT_VIEW_SIZES = 0,
    VFP_AT_PIECE_COUNTS = 16,
    VFP_AT_PIECE_TABLE_SIZES = 32,
    VFP_AT_FILE_HASHES = 48,
    VFP_AT_LARGEST_PIECE = 64,
    VFP_AT_TOKEN_FOOTER_CHECKSUM = 68,
    VFP_TOKEN_FOOTER_SIZE = 72
};

/* A block's sections, in their order. */
enum vfp_section {
    VFP_KINDS,
    VFP_LITERAL_LENGTHS,
    VFP_COPY_LENGTHS,
    VFP_OFFSETS,
    VFP_LITERALS,
    VFP_GAPS,
    VFP_CODES,
    VFP_WORDS,
    VFP_SECTIONS
};

/* What a command makes after its literals. */
enum vfp_kind {
    VFP_NO_COPY,
    VFP_FILL,
    VFP_FROM_ORIGINAL,                                       /* and on, one for each recent shift */
    VFP_FROM_RESULT = VFP_FROM_ORIGINAL + VFP_RECENT_SHIFTS, /* this block, then each source */
};

/* How many bytes an index takes for numbers up to `most`. */
static VF_INLINE_UNLESS_BARE unsigned vfp_width(uint64_t most)
{
    unsigned width = 1;
    while (most >>= 8)
        width++;
    return width;
}

static inline uint64_t vfp_stretch_count(uint64_t original_size, unsigned stretch_bits)
{
    return (original_size + ((1U << stretch_bits) - 1)) >> stretch_bits;
}

/* Makes `shift` the most recent, in place of recent[slot]. */
static inline void vfp_note_shift(uint64_t recent[VFP_RECENT_SHIFTS], unsigned slot, uint64_t shift)
{
    for (unsigned i = VFP_RECENT_SHIFTS - 1; i; i--) /* without a branch on the slot */
        recent[i] = recent[i - (i <= slot)];
    recent[0] = shift;
}

#endif
