#include "support/sample_tokens.h"

#include <stdlib.h>
#include <vfile/diff.h>
#include <zlib.h>

/* A small memory level makes many short blocks, and a large one blocks of several pieces. */
static void add_stream(blob *out, blob input, int window_bits, uint64_t seed)
{
    static const int strategies[] = {Z_DEFAULT_STRATEGY, Z_DEFAULT_STRATEGY, Z_FIXED, Z_FILTERED};
    z_stream z = {.next_in = input.data, .avail_in = (uInt)input.size};
    if (deflateInit2(&z, 1 + (int)(seed % 4), Z_DEFLATED, window_bits, seed % 3 ? 9 : 2,
                     strategies[seed / 2 % COUNT(strategies)]) != Z_OK)
        abort();
    z.avail_out = (uInt)(input.size + input.size / 4 + 100);
    z.next_out = blob_grow(out, z.avail_out);
    if (deflate(&z, Z_FINISH) != Z_STREAM_END)
        abort();
    out->size -= z.avail_out;
    deflateEnd(&z);
}

static void add_png_chunks(blob *out, blob stream, size_t chunk_size)
{
    for (size_t at = 0; at < stream.size; at += chunk_size) {
        size_t size = smaller(chunk_size, stream.size - at);
        blob_add_be(out, size, 4);
        blob_add_text(out, "IDAT");
        blob_add(out, stream.data + at, size);
        blob_add_be(out, blob_crc((blob){out->data + out->size - size - 4, size + 4, 0}), 4);
    }
    blob_add(out, "\0\0\0\0IEND\xAE\x42\x60\x82", 12);
}

blob compressed_files(blob content, uint64_t seed)
{
    size_t third = content.size / 3;
    archived members[] = {{"notes.txt", BYTES("stored"), false},
                          {"main.lua", {content.data, third, 0}, true}};
    blob files = zip_build(members, COUNT(members), (unsigned)(seed % 4));
    blob stream = {0};
    add_stream(&files, (blob){content.data + third, third, 0}, 15 + 16, seed);
    add_stream(&stream, (blob){content.data + 2 * third, content.size - 2 * third, 0}, 15,
               seed + 1);
    add_png_chunks(&files, stream, seed % 2 ? 300 : 8192);
    blob_free(&stream);
    return files;
}

blob make_vfp2(blob original, blob result)
{
    blob patch = {0};
    vfile_sink sink = blob_sink(&patch);
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.format = VFILE_DIFF_VFP2;
    options.threads = options.level = 1;
    vfile *files[] = {vfile_open_memory(original.data, original.size, NULL, NULL),
                      vfile_open_memory(result.data, result.size, NULL, NULL)};
    if (vfile_diff(files[0], files[1], &sink, &options, NULL) != VFILE_OK)
        abort();
    vfile_close(files[0]), vfile_close(files[1]);
    return patch;
}

/* Noise among the words gives literals of every value, and some stored blocks. */
sample tokens_sample(uint64_t seed, size_t size)
{
    uint64_t style = seed;
    size += size < 1500 ? 1500 : 0; /* below that, tokens would not pay */
    blob content = {0};
    while (content.size < 2 * size) {
        blob_add_prose(&content, 1 + size / 4, &seed);
        blob_add_random(&content, size / 16, &seed);
    }
    blob edited = blob_copy(content);
    for (size_t at = size / 50; at + 4 < edited.size; at += 4 + edited.size / 3)
        blob_set_le(&edited, at, random_below(&seed, UINT32_MAX), 4);
    blob_add_prose(&edited, 30, &seed);
    sample s = {compressed_files(content, style), .expected = compressed_files(edited, style)};
    s.patch = make_vfp2(s.original, s.expected);
    blob_free(&content), blob_free(&edited);
    return s;
}
