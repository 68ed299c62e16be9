/* Finding runs of the new bytes that are cheaper as a copy of earlier new bytes than as they were
 * matched. Only places that cost something are looked at, so long matches take no time.
 *
 * A dense table of places serves one segment. A sparse one serves the whole result, whose earlier
 * segments are read again where it points to them. */
#ifndef VF_REPEATS_H
#define VF_REPEATS_H

#include "diff/match/match.h"
#include "diff/vfp/settings.h"

/* New bytes [start, end) are, most of them, those `distance` earlier in the result. */
typedef struct vf_repeat_match {
    uint32_t start;
    uint32_t end;
    uint64_t distance;
    uint32_t gain;                /* in the units of vf_costs, before the cost of the command */
    const vf_repeat_rules *rules; /* for bytes of its kind */
} vf_repeat_match;

/* Set `job` and `settings`, and the rest to zero. */
typedef struct vf_repeat_finder {
    const vf_job *job;
    const vf_vfp_settings *settings;
    vfile_status status; /* the first failure; nothing is found after it */

    uint64_t *far_places; /* a hash table of offset + 1, under spare bits of the hash */
    unsigned far_bits;
    vf_array sources; /* the runs of earlier segments that may be copied */
    uint8_t *chunk;   /* of an earlier segment */
    uint64_t chunk_start;
    size_t chunk_size;
    uint64_t last_distance;

    /* For one segment. */
    uint64_t origin;
    const vf_array *matches;
    uint32_t *places; /* a hash table of position + 1, under spare bits of the hash */
    unsigned place_bits;
    uint32_t tag_mask;
    vf_array taken;       /* the repeats so far, which none may copy from */
    uint32_t quiet_until; /* the end of a repeat that was turned down, lest it be found again */
    uint64_t comparisons_left; /* these two keep the work linear */
    size_t chunks_left;
} vf_repeat_finder;

/* For job->new, which lies at `origin` in the result. */
void vf_repeats_begin(vf_repeat_finder *finder, uint64_t origin, const vf_array *matches);
vfile_status vf_repeats_end(vf_repeat_finder *finder);
void vf_repeat_finder_free(vf_repeat_finder *finder);

/* Remembers the place `at`, and stores the best repeat there, if any. It may begin as early as
 * `earliest`. `match` is the number of the first match that ends after `at`. With `is_sampled`, one
 * place in a few is used, chosen by its content. */
bool vf_find_repeat(vf_repeat_finder *finder, uint32_t at, uint32_t earliest, size_t match,
                    bool is_sampled, vf_repeat_match *found);

/* Returns the bytes that the repeat copies, which last until the next search; or NULL. */
const uint8_t *vf_take_repeat(vf_repeat_finder *finder, const vf_repeat_match *repeat);

#endif
