/* In the token form the seams follow the tokens, with the first seam last. Each seam gives the
 * length of the chunk after it, so all can be found from the first in either form. */
#include "deflate/piece.h"

#if VF_HAS_TOKEN_CODERS

#define NO_FIT SIZE_MAX

size_t vf_find_piece(const vf_piece *pieces, size_t count, vf_form form, uint64_t offset)
{
    size_t low = 0;
    while (low < count) {
        size_t middle = low + (count - low) / 2;
        if (vf_piece_end(&pieces[middle], form) <= offset)
            low = middle + 1;
        else
            count = middle;
    }
    return low;
}

/* Whether the piece has room for a seam at `at`, after `moved` bytes of others. */
static bool seam_fits(const vf_piece *piece, size_t at, size_t moved)
{
    return vf_fits(at, VF_SEAM_SIZE, piece->size[VF_AS_BYTES]) &&
           vf_fits(moved, VF_SEAM_SIZE, piece->size[VF_AS_TOKENS]);
}

/* How many of the piece's bytes lie between the seam at `at` and the next. */
static size_t chunk_after(const vf_piece *piece, size_t at, const uint8_t *seam)
{
    return vf_min_size(vf_be32(seam + VF_SEAM_AT_LENGTH),
                       piece->size[VF_AS_BYTES] - at - VF_SEAM_SIZE);
}

/* Closes the gaps, and returns the size of all the seams or NO_FIT. */
static size_t take_out_seams(const vf_piece *piece, uint8_t *bytes, uint8_t *tokens)
{
    size_t moved = 0;
    for (size_t at = piece->first_seam; at < piece->size[VF_AS_BYTES];) {
        if (!seam_fits(piece, at, moved))
            return NO_FIT;
        size_t length = chunk_after(piece, at, bytes + at);
        moved += VF_SEAM_SIZE;
        memcpy(tokens + piece->size[VF_AS_TOKENS] - moved, bytes + at, VF_SEAM_SIZE);
        at += VF_SEAM_SIZE;
        memmove(bytes + at - moved, bytes + at, length);
        at += length;
    }
    return moved;
}

/* Returns the size of all the seams, or NO_FIT. Given `bytes`, it also spreads the stream's bytes
 * from `stream` over them, with the seams between. */
static size_t put_back_seams(const vf_piece *piece, const uint8_t *tokens, const uint8_t *stream,
                             uint8_t *bytes)
{
    size_t moved = 0;
    if (bytes)
        memmove(bytes, stream, piece->first_seam);
    for (size_t at = piece->first_seam; at < piece->size[VF_AS_BYTES];) {
        if (!seam_fits(piece, at, moved))
            return NO_FIT;
        moved += VF_SEAM_SIZE;
        const uint8_t *seam = tokens + piece->size[VF_AS_TOKENS] - moved;
        size_t length = chunk_after(piece, at, seam);
        at += VF_SEAM_SIZE;
        if (bytes) {
            memcpy(bytes + at - VF_SEAM_SIZE, seam, VF_SEAM_SIZE);
            memmove(bytes + at, stream + at - moved, length);
        }
        at += length;
    }
    return moved;
}

void vf_start_reading(vf_token_reader *reader, uint8_t head, uint8_t *bytes, size_t size)
{
    reader->position = 8 - vf_spare_bit_count(head);
    bytes[-1] = (uint8_t)(head << reader->position);
    memset(bytes + size, 0, VF_PIECE_MARGIN);
    reader->in = bytes - 1;
    reader->end = 8 * (1 + size);
    reader->is_in_block = false;
}

bool vf_piece_to_tokens(vf_token_reader *reader, const vf_piece *piece,
                        const vf_block_header *header, uint8_t *bytes, uint8_t *tokens)
{
    size_t seams = take_out_seams(piece, bytes, tokens);
    if (seams == NO_FIT)
        return false;
    uint8_t *goal = tokens + piece->size[VF_AS_TOKENS] - seams;
    uint8_t after_goal[VF_TOKEN_SIZE]; /* the reader writes over these bytes of the seams */
    memcpy(after_goal, goal, sizeof after_goal);
    vf_start_reading(reader, piece->head, bytes, piece->size[VF_AS_BYTES] - seams);
    reader->out = tokens;
    bool ok = !piece->back || vf_token_reader_enter(reader, header);
    while (ok && reader->out < goal)
        ok =
            reader->is_in_block ? vf_read_symbols(reader, goal) : vf_read_block_start(reader, goal);
    memcpy(goal, after_goal, sizeof after_goal);
    return ok && reader->out == goal &&
           reader->position + vf_spare_bit_count(piece->tail) == reader->end;
}

bool vf_piece_to_bytes(vf_huffman_writer *writer, const vf_piece *piece,
                       const vf_block_header *header, const uint8_t *tokens, uint8_t *bytes)
{
    size_t seams = put_back_seams(piece, tokens, NULL, NULL);
    if (seams == NO_FIT)
        return false;
    /* The stream is written flush with the end, so that the seams only ever move it down. The head
     * falls into the byte before. */
    uint8_t *stream = bytes + seams;
    vf_bit_writer out = {.out = stream - 1, .end = bytes + piece->size[VF_AS_BYTES]};
    unsigned head_bits = vf_spare_bit_count(piece->head);
    unsigned tail_bits = vf_spare_bit_count(piece->tail);
    if (!vf_put_bits(&out, 0, 8 - head_bits) ||
        !vf_write_tokens(writer, piece->back ? header : NULL, tokens,
                         piece->size[VF_AS_TOKENS] - seams, &out) ||
        !vf_put_bits(&out, piece->tail ^ 1U << tail_bits, tail_bits) || out.out != out.end ||
        out.count || (1U << 8 | stream[-1]) >> (8 - head_bits) != piece->head)
        return false;
    return seams == 0 || put_back_seams(piece, tokens, stream, bytes) == seams;
}

#endif
