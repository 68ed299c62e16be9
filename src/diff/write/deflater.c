#include "diff/write/deflater.h"

/* Level 9's own 4096 is ruinous on the zeros of a diff stream. */
#define LONGEST_CHAIN 256

/* Zeroed, so that the output cannot depend on what the memory held before. */
static voidpf allocate_for_zlib(voidpf allocator, uInt count, uInt size)
{
    void *block = vf_allocate_array(allocator, count, size);
    return block ? memset(block, 0, (size_t)count * size) : NULL;
}

static void release_for_zlib(voidpf allocator, voidpf block)
{
    vf_release(allocator, block);
}

z_stream vf_zlib_stream(vf_job *job)
{
    return (z_stream){
        .zalloc = allocate_for_zlib, .zfree = release_for_zlib, .opaque = &job->allocator};
}

bool vf_deflater_start(z_stream *stream, vf_job *job, int window_bits)
{
    *stream = vf_zlib_stream(job);
    return deflateInit2(stream, Z_BEST_COMPRESSION, Z_DEFLATED, window_bits, 8,
                        Z_DEFAULT_STRATEGY) == Z_OK;
}

bool vf_deflate(z_stream *stream, vf_bytes input, int flush, vf_array *out)
{
    (void)deflateTune(stream, 32, 258, 258, LONGEST_CHAIN); /* the rest is level 9's */
    stream->next_in = input.data;
    stream->avail_in = (uInt)input.size;
    do {
        stream->avail_out = 16 * VF_KIB;
        stream->next_out = vf_array_extend(out, stream->opaque, stream->avail_out, 1);
        if (!stream->next_out)
            return false;
        (void)deflate(stream, flush); /* with a sound stream and room, nothing can go wrong */
        out->count -= stream->avail_out;
    } while (stream->avail_out == 0);
    return true;
}

typedef struct field {
    uint8_t value; /* its lowest bit goes first */
    uint8_t width;
} field;

/* A dynamic block (RFC 1951, 3.2.7) whose codes are: length 258 = 0, literal 0 = 10, end = 11,
 * distance 1 = 0. A longest match is then two zero bits. The code lengths are themselves sent as:
 * repeat zero = 0, length 1 = 10, length 2 = 11. */
/* clang-format off */
static const field opening[] = {
    {0, 1}, {2, 2},                   /* not final, dynamic */
    {29, 5}, {1, 5}, {14, 4},         /* 286 literal, 2 distance and 18 length codes */
    {0, 6}, {1, 3},                   /* lengths for 16, 17; 18 */
    {0, 36}, {2, 3}, {0, 3}, {2, 3},  /* twelve unused; 2; 14; 1 */
    {3, 2},                           /* literal 0 */
    {0, 1}, {138 - 11, 7}, {0, 1}, {117 - 11, 7},
    {3, 2},                           /* end of block */
    {0, 1}, {28 - 11, 7},
    {1, 2},                           /* length 258 */
    {1, 2}, {1, 2},                   /* distances 1 and 2 */
    {1, 2},                           /* the data begins: literal 0 */
};
/* clang-format on */

/* The bytes are zero to begin with. */
static void put_field(uint8_t *bytes, size_t *bit, field f)
{
    for (unsigned i = 0; i < 8 && i < f.width; i++)
        bytes[(*bit + i) / 8] |= (uint8_t)(((unsigned)f.value >> i & 1U) << (*bit + i) % 8);
    *bit += f.width;
}

bool vf_deflate_zeros(size_t length, const vfile_allocator *allocator, vf_array *out)
{
    size_t matches = length / VF_ZERO_MATCH;
    size_t room = matches / 4 + 32;
    uint8_t *bytes = vf_array_extend(out, allocator, room, 1);
    if (!bytes)
        return false;
    memset(bytes, 0, room);
    size_t bit = 0;
    for (size_t i = 0; i < VF_COUNT(opening); i++)
        put_field(bytes, &bit, opening[i]);
    bit += 2 * matches;
    put_field(bytes, &bit, (field){3, 2}); /* end of block */
    put_field(bytes, &bit, (field){0, 3}); /* an empty stored block, to reach a whole byte */
    size_t size = (bit + 7) / 8 + 4;
    vf_put_le(bytes + size - 2, 0xFFFF, 2);
    out->count -= room - size;
    return true;
}
