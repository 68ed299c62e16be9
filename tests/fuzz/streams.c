/* Any file, searched for DEFLATE. Each piece that is cut must convert in both directions, and a
 * stream that zlib takes must be found sound and end where zlib says. */
#include "diff/deflate/cutter.h"
#include "fuzz/common.h"

#include <zlib.h>

static vfile_status check_piece(void *context, const vf_piece *piece, const uint8_t *bytes,
                                const uint8_t *tokens)
{
    static vf_token_reader reader;
    static vf_huffman_writer writer;
    static uint8_t rooms[2][VF_PIECE_MARGIN + VF_LARGEST_PIECE + VF_PIECE_MARGIN];
    uint8_t *made = rooms[0] + VF_PIECE_MARGIN;
    vf_block_header *header = context;
    if (!piece->back)
        (void)vf_copy_header(tokens, piece->size[VF_AS_TOKENS], header);
    FUZZ_REQUIRE(vf_piece_to_bytes(&writer, piece, header, tokens, made));
    FUZZ_REQUIRE(memcmp(made, bytes, piece->size[VF_AS_BYTES]) == 0);
    FUZZ_REQUIRE(vf_piece_to_tokens(&reader, piece, header, made, rooms[1]));
    FUZZ_REQUIRE(memcmp(rooms[1], tokens, piece->size[VF_AS_TOKENS]) == 0);
    return VFILE_OK;
}

/* The size of the stream that the bytes start with, or 0. */
static size_t size_by_zlib(const uint8_t *data, size_t size)
{
    static uint8_t out[64 * KIB];
    z_stream z = {.next_in = (Bytef *)data, .avail_in = (uInt)size};
    int status = inflateInit2(&z, -15);
    while (status == Z_OK) {
        z.next_out = out;
        z.avail_out = sizeof out;
        status = inflate(&z, Z_NO_FLUSH);
    }
    inflateEnd(&z);
    return status == Z_STREAM_END ? size - z.avail_in : 0;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    vf_job job;
    blob unused = {0};
    vfile_sink sink = blob_sink(&unused);
    FUZZ_REQUIRE(vf_job_start(&job, &sink, NULL, NULL) == VFILE_OK);
    vf_finder finder = {.job = &job, .file = vfile_open_memory(data, size, NULL, NULL)};
    vf_cutter *cutter = vf_cutter_create(&finder, false);
    for (vf_candidate found; vf_find_stream(&finder, &found) == VFILE_OK && found.start.offset;) {
        vf_block_header header;
        bool is_sound;
        size_t at = (size_t)found.start.offset;
        size_t expected =
            found.start.chunk_left == VF_NO_SEAMS ? size_by_zlib(data + at, size - at) : 0;
        FUZZ_REQUIRE(vf_cut_stream(cutter, found.start, &(vf_piece_sink){check_piece, &header},
                                   &is_sound) == VFILE_OK);
        FUZZ_REQUIRE(!expected || (is_sound && finder.next == at + expected));
    }
    vf_release(&job.allocator, cutter);
    vfile_close(finder.file);
    vf_finder_free(&finder);
    vf_job_end(&job);
    return 0;
}
