#include "diff/match/match.h"

/* One byte in ten of noise is out of place in text, and far more of code and tables. */
#define TEXT_SAMPLE 1024
#define BYTES_FOR_A_FLAW 256

/* Sound of 8 bits has no control characters, but it keeps rising from ASCII to what can only
 * continue a character of UTF-8. */
static bool is_flaw(uint8_t before, uint8_t byte)
{
    bool is_control = byte < ' ' && (byte < '\t' || byte > '\r');
    return is_control || (before < 0x80 && (byte & 0xC0) == 0x80);
}

bool vf_is_text(const uint8_t *bytes, size_t size)
{
    size_t flaws = 0;
    size_t stride = size / TEXT_SAMPLE + 1;
    for (size_t at = 1; at < size; at += stride)
        flaws += is_flaw(bytes[at - 1], bytes[at]);
    return flaws <= size / stride / BYTES_FOR_A_FLAW;
}

bool vf_add_match(vf_array *matches, const vf_job *job, vf_match match)
{
    vf_match *last = matches->count ? (vf_match *)matches->items + matches->count - 1 : NULL;
    if (last && vf_match_end(last) == match.new_start &&
        vf_match_shift(last) == vf_match_shift(&match)) {
        last->length += match.length;
        return true;
    }
    return vf_array_append(matches, &job->allocator, &match, 1, sizeof match);
}

size_t vf_matched_size(const vf_array *matches)
{
    size_t size = 0;
    for (size_t i = 0; i < matches->count; i++)
        size += ((const vf_match *)matches->items)[i].length;
    return size;
}

vf_home vf_home_of(const vf_job *job, size_t new_position)
{
    const vf_home *home = job->homes.items;
    for (size_t count = job->homes.count; count > 1; count -= count / 2)
        home += home[count / 2].new_start <= new_position ? count / 2 : 0;
    return job->homes.count ? *home : (vf_home){0, 0, UINT32_MAX};
}
