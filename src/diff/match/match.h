/* Matches, what they cost, and the regions in which they are looked for. */
#ifndef VF_DIFF_MATCH_H
#define VF_DIFF_MATCH_H

#include "diff/job.h"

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

/* What a format pays, in eighths of a bit. */
typedef struct vf_costs {
    uint32_t match;            /* to begin one */
    uint32_t shift_bit;        /* more, for each bit of its distance from the last one's shift */
    uint32_t equal;            /* for a byte in it */
    uint32_t first_unequal;    /* for a byte after an equal one */
    uint32_t next_unequal;     /* for a byte after an unequal one */
    uint32_t known_word;       /* for four that differ as others did lately; 0 if no cheaper */
    uint32_t literal;          /* for a byte outside any match */
    uint32_t foreseen_literal; /* for one that repeats what came a little earlier */
    /* A gap up to this long between long anchors stays literal. */
    uint32_t longest_lone_edit;
    uint32_t most_keys; /* in an index of the old file; 0 for the usual number */
} vf_costs;

/* Appends a match, or extends the last if it carries straight on. Returns false without memory. */
bool vf_add_match(vf_array *matches, const vf_job *job, vf_match match);

/* A range of the new file, and the matches found in it. */
typedef struct vf_region {
    size_t start;
    size_t end;
    const vf_match *before; /* the nearest anchors; either may be NULL */
    const vf_match *after;
    vf_array matches;
} vf_region;

#endif
