/* The coded form never leaves memory. It is each segment's coded size in 16 bits, the segments, and
 * a spare byte that lets the loops below go without branches. A segment of zeros is empty, and one
 * with few zeros is unchanged. In any other, each 64 words have a bitmap of those that are not
 * zero, each such word has a bitmap of its bytes that are not zero, and those follow. Bytes that
 * make no whole word come last. */
#include "stream/sparse.h"

#include "stream/packed.h"

#if VF_HAS_STREAMS && VFILE_WITH_CACHE

#define WORD sizeof(uint64_t)
#define GROUP (64 * WORD)
#define SEGMENT (2 * VF_KIB)
#define EACH_BYTE 0x0101010101010101U

static size_t table_size(size_t size)
{
    return 2 * ((size + SEGMENT - 1) / SEGMENT);
}

static unsigned lowest_bit(uint64_t bitmap)
{
#ifdef __GNUC__
    return (unsigned)__builtin_ctzll(bitmap);
#else
    unsigned bit = 0;
    while (!(bitmap >> bit & 1))
        bit++;
    return bit;
#endif
}

static size_t measure_segment(const uint8_t *bytes, size_t size)
{
    if (vf_is_zero(bytes, size))
        return 0;
    size_t coded = (size / WORD + 63) / 64 * WORD + size % WORD;
    for (size_t at = 0; size - at >= WORD; at += WORD) {
        /* Adding 0x7F carries into the top bit of a byte unless its other bits are zero. */
        uint64_t word = vf_word(bytes + at);
        uint64_t ones = (((word & 0x7F * EACH_BYTE) + 0x7F * EACH_BYTE) | word) >> 7 & EACH_BYTE;
        coded += (size_t)(ones * EACH_BYTE >> 56) + (word != 0);
    }
    return coded < size / 4 * 3 ? coded : size;
}

size_t vf_sparse_measure(const uint8_t *bytes, size_t size, size_t most)
{
    size_t coded = table_size(size) + 1;
    for (size_t at = 0; at < size && coded <= most; at += SEGMENT)
        coded += measure_segment(bytes + at, vf_min_size(size - at, SEGMENT));
    return coded;
}

static uint8_t *encode_word(uint8_t *out, const uint8_t *word)
{
    uint8_t *next = out + 1;
    unsigned bitmap = 0;
    for (unsigned i = 0; i < WORD; i++) {
        unsigned is_set = word[i] != 0;
        *next = word[i];
        next += is_set;
        bitmap |= is_set << i;
    }
    *out = (uint8_t)bitmap;
    return next;
}

static void encode_segment(uint8_t *out, const uint8_t *bytes, size_t size)
{
    for (size_t at = 0; at + WORD <= size; at += GROUP) {
        uint64_t bitmap = 0;
        for (size_t i = vf_min_size(size - at, GROUP) / WORD; i--;)
            bitmap = bitmap << 1 | (vf_word(bytes + at + i * WORD) != 0);
        memcpy(out, &bitmap, WORD);
        for (out += WORD; bitmap; bitmap &= bitmap - 1)
            out = encode_word(out, bytes + at + lowest_bit(bitmap) * WORD);
    }
    memcpy(out, bytes + size - size % WORD, size % WORD);
}

void vf_sparse_encode(uint8_t *out, const uint8_t *bytes, size_t size)
{
    uint8_t *next = out + table_size(size);
    for (size_t at = 0; at < size; at += SEGMENT, out += 2) {
        size_t length = vf_min_size(size - at, SEGMENT);
        size_t coded = measure_segment(bytes + at, length);
        if (coded == length)
            memcpy(next, bytes + at, length);
        else if (coded)
            encode_segment(next, bytes + at, length);
        vf_put_le(out, coded, 2);
        next += coded;
    }
    *next = 0;
}

static const uint8_t *decode_word(uint8_t *word, const uint8_t *coded)
{
    unsigned bitmap = *coded++;
    for (unsigned i = 0; i < WORD; i++, bitmap >>= 1) {
        word[i] = (uint8_t)(*coded * (bitmap & 1));
        coded += bitmap & 1;
    }
    return coded;
}

static void decode_segment(uint8_t *out, size_t size, const uint8_t *coded, size_t coded_size)
{
    if (coded_size == size) {
        memcpy(out, coded, size);
        return;
    }
    memset(out, 0, size);
    if (coded_size == 0)
        return;
    for (size_t at = 0; at + WORD <= size; at += GROUP) {
        uint64_t bitmap = vf_word(coded);
        for (coded += WORD; bitmap; bitmap &= bitmap - 1)
            coded = decode_word(out + at + lowest_bit(bitmap) * WORD, coded);
    }
    memcpy(out + size - size % WORD, coded, size % WORD);
}

void vf_sparse_decode(uint8_t *out, const uint8_t *coded, size_t size)
{
    const uint8_t *segment = coded + table_size(size);
    for (size_t at = 0; at < size; at += SEGMENT, segment += vf_le16(coded), coded += 2)
        decode_segment(out + at, vf_min_size(size - at, SEGMENT), segment, vf_le16(coded));
}

vf_view vf_sparse_view(uint8_t *buffer, const uint8_t *coded, size_t size, size_t offset)
{
    const uint8_t *segment = coded + table_size(size);
    size_t start = 0;
    for (; offset - start >= SEGMENT; start += SEGMENT, coded += 2)
        segment += vf_le16(coded);
    if (vf_le16(coded)) {
        size_t length = vf_min_size(size - start, SEGMENT);
        decode_segment(buffer, length, segment, vf_le16(coded));
        return (vf_view){buffer, start, length};
    }
    size_t end = start;
    for (; end < size && !vf_le16(coded); coded += 2)
        end += SEGMENT;
    return (vf_view){NULL, start, vf_min_size(end, size) - start};
}

#endif
