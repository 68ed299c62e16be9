/* What a format pays for matches and literals, which is all that the matcher knows of it. */
#ifndef VF_DIFF_COSTS_H
#define VF_DIFF_COSTS_H

#include <stdint.h>

#define VF_FAR_MOVE 16384U          /* from here on, a reader needs another read of the old file */
#define VF_REMOTE_MOVE (512U << 10) /* and from here on, its cache seldom has what lies there */

/* In eighths of a bit. */
typedef struct vf_costs {
    uint32_t match;            /* to begin one */
    uint32_t shift_bit;        /* more, for each bit of its distance from the last one's shift */
    uint32_t far_match;        /* more again if it is far, for the time that a reader loses */
    uint32_t remote_match;     /* in place of that if it is remote; 0 if it costs the same */
    uint32_t other_file;       /* and again if it is away from its home */
    uint32_t equal;            /* for a byte in it */
    uint32_t first_unequal;    /* for a byte after an equal one */
    uint32_t next_unequal;     /* for a byte after an unequal one */
    uint32_t known_word;       /* for four that differ as others did lately; 0 if no cheaper */
    uint32_t literal;          /* for a byte outside any match */
    uint32_t foreseen_literal; /* for one that repeats what came a little earlier */
    /* A gap up to this long between long anchors stays literal. */
    uint32_t longest_lone_edit;
    uint32_t most_keys;             /* in an index of the old file; 0 for the usual number */
    const struct vf_costs *in_text; /* for regions of text; NULL if they cost the same */
    /* For a second search of a region that these leave largely literal; or NULL. */
    const struct vf_costs *if_largely_literal;
} vf_costs;

static inline uint32_t vf_bit_length(uint32_t value)
{
#ifdef __GNUC__
    return value ? 32 - (uint32_t)__builtin_clz(value) : 0;
#else
    uint32_t bits = 0;
    for (; value; value >>= 1)
        bits++;
    return bits;
#endif
}

#endif
