/* Turns DEFLATE's bits into tokens. It never makes the bytes that they stand for, so it needs no
 * window, may start in the middle of a stream, and takes time by the compressed size alone. */
#ifndef VF_TOKEN_READER_H
#define VF_TOKEN_READER_H

#include "deflate/tokens.h"

/* How many bits a look-up takes at once. Longer codes are under 1% of a real block's symbols, and
 * the tables are built for every block. */
enum {
    VF_LITLEN_QUICK_BITS = 10,
    VF_DISTANCE_QUICK_BITS = 8
};

typedef struct vf_decode_table {
    uint32_t quick[1 << VF_LITLEN_QUICK_BITS]; /* by the next bits; 0 for a rare symbol or none */
    uint32_t by_code[VF_LITLEN_SYMBOLS];       /* in the order of their codes */
    uint16_t counts[VF_LONGEST_CODE + 1];      /* of the codes of each length */
} vf_decode_table;

/* All zeros is a reader between two blocks. */
typedef struct vf_token_reader {
    const uint8_t *in; /* 8 bytes past the end must be readable */
    size_t position;   /* these two count bits */
    size_t end;
    uint8_t *out;
    bool is_in_block;
    bool is_final;          /* the latest block is its stream's last */
    vf_block_header header; /* that the tables were built from */
    vf_decode_table litlen;
    vf_decode_table distance;
} vf_token_reader;

/* These return false for what is not DEFLATE, or runs past the end of the input. */

/* Puts the reader inside a block with this header. */
bool vf_token_reader_enter(vf_token_reader *reader, const vf_block_header *header);

/* Reads the header of the next block, and all of a stored block. Fails rather than pass `limit`. */
bool vf_read_block_start(vf_token_reader *reader, const uint8_t *limit);

/* Reads until the block ends or the output reaches `goal`, which it may pass. It writes to 3
 * bytes beyond the goal. */
bool vf_read_symbols(vf_token_reader *reader, const uint8_t *goal);

#endif
