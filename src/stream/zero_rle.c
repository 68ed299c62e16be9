/* The form is a list of (zero words, kept words, those words), a byte for each count, and then the
 * bytes that make no whole word. */
#include "stream/zero_rle.h"

#include "core/bytes.h"

#if VFILE_WITH_CACHE

#define WORD sizeof(uint64_t)

/* Counts the words at `bytes` that are all zero, or all not zero. */
static size_t count_run(const uint8_t *bytes, size_t words_left, int zero)
{
    size_t most = vf_clamp(words_left, UINT8_MAX);
    size_t count = 0;
    while (count < most && (vf_word(bytes + count * WORD) == 0) == zero)
        count++;
    return count;
}

size_t vf_zero_rle_encode(uint8_t *out, const uint8_t *bytes, size_t size, size_t most)
{
    size_t used = 0;
    while (size >= WORD && used <= most) {
        size_t zeros = count_run(bytes, size / WORD, 1);
        size_t kept = count_run(bytes + zeros * WORD, size / WORD - zeros, 0);
        if (out) {
            out[used] = (uint8_t)zeros;
            out[used + 1] = (uint8_t)kept;
            memcpy(out + used + 2, bytes + zeros * WORD, kept * WORD);
        }
        used += 2 + kept * WORD;
        bytes += (zeros + kept) * WORD;
        size -= (zeros + kept) * WORD;
    }
    if (out)
        memcpy(out + used, bytes, size);
    return used + size;
}

void vf_zero_rle_decode(uint8_t *out, const uint8_t *rle, size_t size)
{
    memset(out, 0, size);
    while (size >= WORD) {
        size_t zeros = rle[0] * WORD;
        size_t kept = rle[1] * WORD;
        memcpy(out + zeros, rle + 2, kept);
        rle += 2 + kept;
        out += zeros + kept;
        size -= zeros + kept;
    }
    memcpy(out, rle, size);
}

#endif
