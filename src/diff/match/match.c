#include "diff/match/match.h"

/* One byte in ten of noise is a control character, and far more of code and tables. */
#define TEXT_SAMPLE 1024
#define BYTES_FOR_A_CONTROL 256

bool vf_is_text(const uint8_t *bytes, size_t size)
{
    size_t controls = 0;
    size_t stride = size / TEXT_SAMPLE + 1;
    for (size_t at = 0; at < size; at += stride)
        controls += bytes[at] < ' ' && (bytes[at] < '\t' || bytes[at] > '\r');
    return controls <= size / stride / BYTES_FOR_A_CONTROL;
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
