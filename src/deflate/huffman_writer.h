/* Turns tokens back into DEFLATE's bits. The tokens hold every choice that the compressor made, so
 * there is nothing to search for, and it does not matter which compressor that was. */
#ifndef VF_HUFFMAN_WRITER_H
#define VF_HUFFMAN_WRITER_H

#include "deflate/tokens.h"

typedef struct vf_bit_writer {
    uint8_t *out;
    const uint8_t *end; /* 16 bytes past it may be overwritten */
    uint64_t bits;      /* of the byte at `out`, which is not yet full */
    unsigned count;
} vf_bit_writer;

/* All zeros has no codes yet. A code is its bits << 8 | their count, and 0 if there is none. */
typedef struct vf_huffman_writer {
    vf_block_header header; /* that the codes were made from */
    /* Literals and the end; then lengths with their extra bits, and last the special 258. */
    uint32_t litlens[VF_FIRST_LENGTH_SYMBOL + VF_LONGEST_MATCH + 2];
    uint32_t distances[VF_DISTANCE_SYMBOLS];
} vf_huffman_writer;

/* Up to 56 bits. Returns false once the output has passed its end. */
static inline bool vf_put_bits(vf_bit_writer *writer, uint64_t bits, unsigned count)
{
    if (writer->out > writer->end)
        return false;
    bits = writer->bits | bits << writer->count;
    count += writer->count;
    vf_put_le32(writer->out, (uint32_t)bits);
    vf_put_le32(writer->out + 4, (uint32_t)(bits >> 32));
    writer->out += count / 8;
    writer->bits = bits >> (count & ~7U);
    writer->count = count % 8;
    return true;
}

/* Writes all the tokens, which start inside a block with `header`, or between two blocks if that
 * is NULL. 3 bytes past them must be readable. Returns false if they break a rule, or the output
 * passes its end. */
bool vf_write_tokens(vf_huffman_writer *writer, const vf_block_header *header,
                     const uint8_t *tokens, size_t size, vf_bit_writer *out);

#endif
