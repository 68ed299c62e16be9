#include "diff/match/match.h"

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
