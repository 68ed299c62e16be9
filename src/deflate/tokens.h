/* DEFLATE as tokens: what a stream says, on byte boundaries and without its Huffman coding. Equal
 * matches and literals give equal tokens wherever they lie, so a small change stays small.
 * docs/formats/vfp2.md defines them. This file has what their reader and their writer share. */
#ifndef VF_TOKENS_H
#define VF_TOKENS_H

#include "core/bytes.h"

#include <stdbool.h>

#define VF_HAS_TOKEN_CODERS (VFILE_WITH_TOKENS || VFILE_WITH_DIFF)

/* A literal is its own byte. Any other token is VF_ESCAPE and then three bytes: for a match, the
 * distance - 1 in 16 bits and the length - 3. With VF_SPECIAL in the 16 bits, the last byte says
 * which special token it is. */
enum {
    VF_ESCAPE = 0x9D, /* rare in text, in machine code and in filtered pixels */
    VF_TOKEN_SIZE = 4,
    VF_SPECIAL = 0x8000,
    VF_END_OF_BLOCK = 0,
    VF_LITERAL_ESCAPE = 1,
    VF_LONGEST_MATCH = 255 /* as a special token: 258 bytes, coded by symbol 284 and not 285 */
};

/* A block's header starts with a byte that holds the stream's own three bits. */
enum {
    VF_FINAL_BLOCK = 1,
    VF_BLOCK_TYPE = 6,
    VF_STORED_BLOCK = 0,
    VF_FIXED_BLOCK = 2,
    VF_DYNAMIC_BLOCK = 4,
    VF_STORED_HEADER_SIZE = 4, /* that byte, the padding bits and the length */
    VF_DYNAMIC_COUNTS_SIZE = 4 /* that byte, HLIT, HDIST and HCLEN */
};

/* The alphabets of RFC 1951, with the symbols that may have a code but never occur. */
enum {
    VF_LONGEST_CODE = 15,
    VF_END_SYMBOL = 256,
    VF_FIRST_LENGTH_SYMBOL = 257,
    VF_LAST_LENGTH_SYMBOL = 285,
    VF_LITLEN_SYMBOLS = 288,
    VF_LAST_DISTANCE_SYMBOL = 29,
    VF_DISTANCE_SYMBOLS = 32,
    VF_FIRST_RUN_SYMBOL = 16,
    VF_PRECODE_SYMBOLS = 19, /* the precode is the code of the code lengths */
    VF_LONGEST_HEADER =
        VF_DYNAMIC_COUNTS_SIZE + VF_PRECODE_SYMBOLS + VF_LITLEN_SYMBOLS + VF_DISTANCE_SYMBOLS
};

/* The header of a block with Huffman codes, as tokens. */
typedef struct vf_block_header {
    size_t size; /* 0 for none */
    uint8_t bytes[VF_LONGEST_HEADER];
} vf_block_header;

typedef struct vf_code_lengths {
    uint8_t litlen[VF_LITLEN_SYMBOLS];
    uint8_t distance[VF_DISTANCE_SYMBOLS];
} vf_code_lengths;

/* What a symbol stands for: `base` plus a number in the next `extra_bits`. */
typedef struct vf_symbol_range {
    unsigned base;
    unsigned extra_bits;
} vf_symbol_range;

/* Of the length - 3. */
static inline vf_symbol_range vf_length_range(unsigned symbol)
{
    unsigned n = symbol - VF_FIRST_LENGTH_SYMBOL;
    if (symbol == VF_LAST_LENGTH_SYMBOL)
        return (vf_symbol_range){VF_LONGEST_MATCH, 0};
    return n < 8 ? (vf_symbol_range){n, 0}
                 : (vf_symbol_range){(4 + n % 4) << (n / 4 - 1), n / 4 - 1};
}

/* Of the distance - 1. */
static inline vf_symbol_range vf_distance_range(unsigned symbol)
{
    return symbol < 4 ? (vf_symbol_range){symbol, 0}
                      : (vf_symbol_range){(2 + symbol % 2) << (symbol / 2 - 1), symbol / 2 - 1};
}

/* Of the byte that stands in a header for a symbol of the precode and its extra bits. */
vf_symbol_range vf_precode_range(unsigned symbol);

/* The reverse, for a byte that vf_parse_header() has accepted. */
unsigned vf_precode_symbol(uint8_t byte);

/* How many code lengths such a byte gives. */
unsigned vf_run_length(uint8_t byte);

/* From a dynamic header that goes at least as far as these lengths. */
void vf_precode_lengths(const uint8_t *header, uint8_t lengths[VF_PRECODE_SYMBOLS]);

/* Returns the size of the fixed or dynamic header that `tokens` start with, or 0 if they do not. */
size_t vf_parse_header(const uint8_t *tokens, size_t size, vf_code_lengths *lengths);

/* Copies that header, if there is one. */
bool vf_copy_header(const uint8_t *tokens, size_t size, vf_block_header *header);

/* Stores the canonical code of each symbol, with its first bit lowest. Returns false if there are
 * more codes than the lengths have room for. Fewer are allowed. */
bool vf_assign_codes(const uint8_t *lengths, size_t count, uint16_t *codes);

#endif
