/* The byte orders in which N64 ROMs are dumped, for bytes in memory. */
#ifndef VF_N64_WORD_ORDER_H
#define VF_N64_WORD_ORDER_H

#include "core/bytes.h"

#define VF_N64_WORD ((size_t)4)

/* Big-endian byte i lies at i ^ order. */
typedef enum vf_n64_order {
    VF_N64_BIG_ENDIAN = 0,
    VF_N64_PAIRS_SWAPPED = 1,
    VF_N64_WORDS_SWAPPED = 2, /* of 16 bits; rare, and without an extension of its own */
    VF_N64_LITTLE_ENDIAN = 3,
    VF_NOT_N64 = 4
} vf_n64_order;

static inline vf_n64_order vf_n64_order_from(const uint8_t signature[VF_N64_WORD])
{
    uint32_t word = vf_be32(signature);
    return word == 0x80371240U   ? VF_N64_BIG_ENDIAN
           : word == 0x37804012U ? VF_N64_PAIRS_SWAPPED
           : word == 0x12408037U ? VF_N64_WORDS_SWAPPED
           : word == 0x40123780U ? VF_N64_LITTLE_ENDIAN
                                 : VF_NOT_N64;
}

/* The usual extension of such a dump, or NULL for VF_NOT_N64. */
static inline const char *vf_n64_order_name(vf_n64_order order)
{
    static const char *const names[] = {".z64", ".v64", "word-swapped", ".n64", NULL};
    return names[order];
}

/* Works on whole words, and alike on machines of either byte order. */
static inline void vf_n64_swap_words(uint8_t *bytes, size_t size, unsigned swap)
{
    for (size_t at = 0; swap && at < size; at += VF_N64_WORD) {
        uint32_t word;
        memcpy(&word, bytes + at, VF_N64_WORD);
        if (swap & 1)
            word = (word & 0x00FF00FFU) << 8 | (word >> 8 & 0x00FF00FFU);
        if (swap & 2)
            word = word << 16 | word >> 16;
        memcpy(bytes + at, &word, VF_N64_WORD);
    }
}

#endif
