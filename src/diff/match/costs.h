/* What a format pays for matches and literals, which is all that the matcher knows of it. */
#ifndef VF_DIFF_COSTS_H
#define VF_DIFF_COSTS_H

#include <stddef.h>
#include <stdint.h>

#define VF_FAR_MOVE 16384U          /* from here on, a reader needs another read of the old file */
#define VF_REMOTE_MOVE (512U << 10) /* and from here on, its cache seldom has what lies there */

/* In eighths of a bit. */
typedef struct vf_costs {
    uint32_t match;            /* to begin one */
    uint32_t shift_bit;        /* more, for each bit of its distance from the last one's shift */
    uint32_t far_match;        /* more again if it is far, for the time that a reader loses */
    uint32_t remote_match;     /* in place of that if it is remote; 0 if it costs the same */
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

/* To begin a match whose shift is `move` more than the last one's, modulo 2^32. */
static inline uint32_t vf_cost_of_match(const vf_costs *costs, uint32_t move)
{
    uint32_t distance = move >> 31 ? 0 - move : move;
    return costs->match + costs->shift_bit * vf_bit_length(distance) +
           (distance > VF_REMOTE_MOVE && costs->remote_match ? costs->remote_match
            : distance > VF_FAR_MOVE                         ? costs->far_match
                                                             : 0);
}

/* The costs that suit these new bytes. */
const vf_costs *vf_costs_within(const vf_costs *usual, const uint8_t *bytes, size_t size);

#endif
