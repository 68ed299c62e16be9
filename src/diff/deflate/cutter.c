#include "diff/deflate/cutter.h"

/* Tokens in a piece. That many turn into bytes or back in about 40 microseconds, and their record
 * adds a thousandth to them. Patches that agree on it stack without converting in between. */
#define USUAL_PIECE (16 * VF_KIB)

struct vf_cutter {
    vf_finder *finder;
    bool proves;
    uint64_t wasted;    /* bytes read in streams that proved unsound */
    size_t joined_from; /* bytes of the file that went into `room` for this piece */
    vf_block_header header;
    vf_token_reader reader;
    vf_huffman_writer writer;
    uint8_t tokens[VF_LARGEST_PIECE + VF_PIECE_MARGIN];
    /* The stream without its seams, and later the proof. */
    uint8_t room[VF_PIECE_MARGIN + VF_LARGEST_PIECE + VF_PIECE_MARGIN];
};

vf_cutter *vf_cutter_create(vf_finder *finder, bool proves)
{
    vf_cutter *cutter = vf_allocate_zeroed(&finder->job->allocator, sizeof *cutter);
    if (cutter) {
        cutter->finder = finder;
        cutter->proves = proves;
    }
    return cutter;
}

/* Copies what `bytes` hold of a PNG's stream, and returns its size. Stores how far that took it. */
static size_t join_chunks(vf_bytes bytes, uint64_t chunk_left, uint8_t *out, size_t *used)
{
    for (size_t at = 0, size = 0;; at += VF_SEAM_SIZE) {
        size_t count = vf_min_size(chunk_left, bytes.size - at);
        memcpy(out + size, bytes.data + at, count);
        at += count;
        size += count;
        *used = at;
        if (bytes.size - at < VF_SEAM_SIZE || !vf_is_png_seam(bytes.data + at))
            return size;
        chunk_left = vf_be32(bytes.data + at + VF_SEAM_AT_LENGTH);
    }
}

/* Starts the reader, and returns how many tokens to aim for. */
static size_t start_piece(vf_cutter *c, vf_bytes bytes, vf_stream_place place, uint8_t head)
{
    vf_token_reader *reader = &c->reader;
    reader->out = c->tokens;
    c->joined_from = 0;
    if (place.chunk_left == VF_NO_SEAMS) { /* the head is still where it was found */
        reader->in = bytes.data - 1;
        reader->position = 8 - vf_spare_bit_count(head);
        reader->end = 8 * (1 + bytes.size);
        reader->is_in_block = false;
        return USUAL_PIECE;
    }
    uint8_t *joined = c->room + VF_PIECE_MARGIN;
    size_t size = join_chunks(bytes, place.chunk_left, joined, &c->joined_from);
    vf_start_reading(reader, head, joined, size);
    /* Tiny chunks leave little room between their seams, and a literal may take two bytes. */
    bool is_cut_short = c->joined_from + VF_SEAM_SIZE > VF_LARGEST_PIECE;
    return is_cut_short ? vf_min_size(size / 2 + 1, USUAL_PIECE) : USUAL_PIECE;
}

/* Takes whole blocks while they fit. Only a block that starts the piece may be left unfinished,
 * since that is where the pieces that go on with it look for its header. */
static bool read_blocks(vf_cutter *c, const uint8_t *goal)
{
    vf_token_reader *reader = &c->reader;
    do {
        size_t position = reader->position;
        uint8_t *out = reader->out;
        bool ok = vf_read_block_start(reader, c->tokens + VF_LARGEST_PIECE) &&
                  (!reader->is_in_block || vf_read_symbols(reader, goal));
        if (out == c->tokens && !ok)
            return false;
        if (out != c->tokens && (!ok || reader->is_in_block || reader->out > goal)) {
            reader->position = position;
            reader->out = out;
            reader->is_in_block = reader->is_final = false;
            return true;
        }
    } while (!reader->is_in_block && !reader->is_final && reader->out < goal);
    c->header = reader->header;
    return true;
}

/* Completes the piece with what the reader took, and moves `place` past it. */
static bool end_piece(vf_cutter *c, vf_bytes bytes, vf_stream_place *place, vf_piece *piece)
{
    const vf_token_reader *reader = &c->reader;
    size_t left = (reader->position + 7) / 8 - 1; /* of the stream's own bytes */
    unsigned tail_bits = (unsigned)((0 - reader->position) % 8);
    piece->tail = (uint8_t)(1U << tail_bits | (unsigned)reader->in[left] >> (8 - tail_bits));
    piece->first_seam = (uint32_t)vf_min(place->chunk_left, left);

    uint8_t *seams = c->tokens + VF_LARGEST_PIECE; /* they grow down, and then join the tokens */
    size_t at = 0;
    for (; left > place->chunk_left; at += VF_SEAM_SIZE) {
        at += (size_t)place->chunk_left;
        left -= (size_t)place->chunk_left;
        if (seams - reader->out < VF_SEAM_SIZE)
            return false;
        seams = memcpy(seams - VF_SEAM_SIZE, bytes.data + at, VF_SEAM_SIZE);
        place->chunk_left = vf_be32(seams + VF_SEAM_AT_LENGTH);
    }
    size_t seams_size = (size_t)(c->tokens + VF_LARGEST_PIECE - seams);
    memmove(reader->out, seams, seams_size);
    piece->size[VF_AS_TOKENS] = (uint32_t)((size_t)(reader->out - c->tokens) + seams_size);
    piece->size[VF_AS_BYTES] = (uint32_t)(at + left);
    place->offset += at + left;
    place->chunk_left -= place->chunk_left == VF_NO_SEAMS ? 0 : left;
    return true;
}

static bool cut_piece(vf_cutter *c, vf_bytes bytes, vf_stream_place *place, vf_piece *piece)
{
    const uint8_t *goal = c->tokens + start_piece(c, bytes, *place, piece->head);
    bool ok = piece->back ? vf_token_reader_enter(&c->reader, &c->header) &&
                                vf_read_symbols(&c->reader, goal)
                          : read_blocks(c, goal);
    if (!ok || !end_piece(c, bytes, place, piece))
        return false;
    uint8_t *proof = c->room + VF_PIECE_MARGIN;
    return !c->proves || (vf_piece_to_bytes(&c->writer, piece, &c->header, c->tokens, proof) &&
                          memcmp(proof, bytes.data, piece->size[VF_AS_BYTES]) == 0);
}

/* What looked like a stream may hold real ones, so the search goes on inside it. But headers can be
 * nested so that each fails at the very end. Once as much as the whole file has been read in vain,
 * nothing is read twice. */
static void note_failure(vf_cutter *c, uint64_t start, uint64_t end)
{
    c->wasted += end - start;
    if (c->wasted > vfile_size(c->finder->file))
        c->finder->next = end;
}

vfile_status vf_cut_stream(vf_cutter *cutter, vf_stream_place start, const vf_piece_sink *sink,
                           bool *is_sound)
{
    const vf_token_reader *reader = &cutter->reader;
    vf_stream_place place = start;
    vf_piece piece = {.tail = VF_NO_BITS};
    *is_sound = false;
    do {
        vf_bytes bytes;
        piece.offset[VF_AS_BYTES] = place.offset;
        piece.head = piece.tail;
        VF_TRY(vf_finder_bytes(cutter->finder, place.offset - 1, &bytes)); /* with the head */
        bytes = (vf_bytes){bytes.data + 1, vf_min_size(bytes.size - 1, VF_LARGEST_PIECE)};
        if (!cut_piece(cutter, bytes, &place, &piece)) {
            uint64_t read = vf_max(cutter->joined_from, reader->position / 8);
            note_failure(cutter, start.offset, piece.offset[VF_AS_BYTES] + read);
            return VFILE_OK;
        }
        VF_TRY(sink->take(sink->context, &piece, bytes.data, cutter->tokens));
        piece.back = reader->is_in_block ? piece.back + 1 : 0;
    } while (reader->is_in_block || !reader->is_final);
    cutter->finder->next = place.offset;
    *is_sound = true;
    return VFILE_OK;
}
