/* A piece is a part of a DEFLATE stream that turns into tokens and back by itself. The start of
 * each is an entry point, so a read costs no more than the pieces that it touches.
 *
 * A piece owns whole bytes, but codes cross bytes. So the last bits of its last byte, its tail, may
 * belong to the next piece, as that one's head. In a PNG, the stream is interrupted by seams, where
 * one chunk ends and the next begins. */
#ifndef VF_PIECE_H
#define VF_PIECE_H

#include "deflate/huffman_writer.h"
#include "deflate/token_reader.h"

enum {
    VF_LARGEST_PIECE = 128 << 10, /* in either form; a stored block is never cut */
    VF_PIECE_MARGIN = 16,         /* bytes at both ends of a buffer that may be overwritten */
    VF_NO_BITS = 1,               /* as a head or a tail */
    VF_SEAM_SIZE = 12,            /* a CRC, and the next chunk's length and type */
    VF_SEAM_AT_LENGTH = 4
};

/* A piece lies in a file, and as tokens in the file's view. */
typedef enum vf_form {
    VF_AS_BYTES,
    VF_AS_TOKENS,
    VF_FORMS
} vf_form;

typedef struct vf_piece {
    uint64_t offset[VF_FORMS];
    uint32_t size[VF_FORMS];
    uint32_t first_seam; /* its position in the bytes; their size if there is none */
    uint32_t back;       /* how many pieces earlier its block began; 0 if it starts with a header */
    uint8_t head;        /* these two are up to 7 bits, under a bit that is set */
    uint8_t tail;
} vf_piece;

static inline uint64_t vf_piece_end(const vf_piece *piece, vf_form form)
{
    return piece->offset[form] + piece->size[form];
}

/* How many bits a head or a tail has. */
static inline unsigned vf_spare_bit_count(unsigned bits)
{
    unsigned count = 0;
    while (bits >>= 1)
        count++;
    return count;
}

/* The first of some pieces in order that ends after `offset`, or `count` if none does. */
size_t vf_find_piece(const vf_piece *pieces, size_t count, vf_form form, uint64_t offset);

/* The functions below need margins round their buffers. Those that take bytes destroy them. Each
 * returns false if the piece is not as described. `header` is that of the block which the piece
 * goes on with, and is not used unless it does. */

bool vf_piece_to_tokens(vf_token_reader *reader, const vf_piece *piece,
                        const vf_block_header *header, uint8_t *bytes, uint8_t *tokens);

bool vf_piece_to_bytes(vf_huffman_writer *writer, const vf_piece *piece,
                       const vf_block_header *header, const uint8_t *tokens, uint8_t *bytes);

/* Starts the reader on `head` and then `size` bytes without seams. It counts from the margin's last
 * byte. */
void vf_start_reading(vf_token_reader *reader, uint8_t head, uint8_t *bytes, size_t size);

#endif
