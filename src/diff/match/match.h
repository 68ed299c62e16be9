/* Matches, and the regions in which they are looked for. */
#ifndef VF_DIFF_MATCH_H
#define VF_DIFF_MATCH_H

#include "diff/job.h"
#include "diff/match/costs.h"

/* Most of its bytes are equal, and not necessarily all. */
typedef struct vf_match {
    uint32_t new_start;
    uint32_t old_start;
    uint32_t length;
} vf_match;

static inline uint32_t vf_match_end(const vf_match *match)
{
    return match->new_start + match->length;
}

/* The old position less the new one, which is constant along a match. */
static inline int64_t vf_match_shift(const vf_match *match)
{
    return (int64_t)match->old_start - match->new_start;
}

/* Appends a match, or extends the last if it carries straight on. Returns false without memory. */
bool vf_add_match(vf_array *matches, const vf_job *job, vf_match match);

/* Judges by a sample, in which text is UTF-8 with hardly a control character but white space. */
bool vf_is_text(const uint8_t *bytes, size_t size);

/* The sum of their lengths. */
size_t vf_matched_size(const vf_array *matches);

/* In an update, the *home* of some new bytes is the old version of their file, and the matcher
 * prefers it to any other. job->homes lists them by new_start, from 0 on, or is empty. */
typedef struct vf_home {
    uint32_t new_start;
    uint32_t old_start;
    uint32_t old_size;
} vf_home;

/* Without a list, that is all the old bytes. */
vf_home vf_home_of(const vf_job *job, size_t new_position);

static inline bool vf_is_in_home(vf_home home, uint64_t old_position)
{
    return old_position - home.old_start < home.old_size;
}

/* A range of the new file, and the matches found in it. */
typedef struct vf_region {
    size_t start;
    size_t end;
    const vf_match *before; /* the nearest anchors; either may be NULL */
    const vf_match *after;
    vf_array matches;
} vf_region;

#endif
