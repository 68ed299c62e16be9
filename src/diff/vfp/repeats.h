/* Finding stretches of the new bytes that are cheaper as a copy of earlier new bytes than as they
 * were matched. Only places that cost something are looked at, so long matches take no time. */
#ifndef VF_REPEATS_H
#define VF_REPEATS_H

#include "diff/match/match.h"

/* New bytes [start, end) are, most of them, those `distance` earlier. */
typedef struct vf_repeat {
    uint32_t start;
    uint32_t end;
    uint32_t distance;
    uint32_t gain; /* in the units of vf_costs, before the cost of the command */
} vf_repeat_match;

typedef struct vf_repeat_finder {
    const vf_job *job;
    const vf_costs *costs;
    const vf_array *matches;
    uint32_t *places; /* a hash table of position + 1, under spare bits of the hash */
    unsigned place_bits;
    uint32_t tag_mask;
    vf_array taken; /* the repeats so far, which none may copy from */
    uint32_t last_distance;
    uint32_t
        quiet_until;    /* the end of a repeat that was turned down, and is not to be found again */
    uint64_t allowance; /* bytes that may still be compared, which keeps the work linear */
} vf_repeat_finder;

/* Returns false without memory. Free it in any case. */
bool vf_repeat_finder_start(vf_repeat_finder *finder, const vf_job *job, const vf_costs *costs,
                            const vf_array *matches);
void vf_repeat_finder_free(vf_repeat_finder *finder);

/* Remembers the place `at`, and stores the best repeat there, if any. It may begin as early as
 * `earliest`. `match` is the number of the first match that ends after `at`. With `is_sampled`, one
 * place in a few is used, chosen by its content. */
bool vf_find_repeat(vf_repeat_finder *finder, uint32_t at, uint32_t earliest, size_t match,
                    bool is_sampled, vf_repeat_match *found);

/* Returns false without memory. */
bool vf_take_repeat(vf_repeat_finder *finder, const vf_repeat_match *repeat);

#endif
