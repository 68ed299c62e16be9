/* The longest earlier match for positions of the new file, in the old file or the new. */
#ifndef VF_DIFF_SUFFIX_TRIE_H
#define VF_DIFF_SUFFIX_TRIE_H

#include "diff/bps/bps_copy.h"
#include "diff/bps/bps_samples.h"

/* The positions after `after` and before `before`. */
typedef struct vf_trie_gap {
    uint32_t after, before;
} vf_trie_gap;

typedef struct vf_trie_shard {
    size_t number;
    const vf_array *skipped; /* vf_trie_gap items, ascending, whose samples are left out */
    /* As vf_bps_copy items, in the order of their starts. A match that is only the rest of an
     * earlier one may be left out, and one may begin later than it could. */
    vf_array matches;
    /* The insides of long matches in either file, by `before`, for other shards to skip. They are
     * noted only while there is nothing to skip yet. */
    vf_array repeats;
} vf_trie_shard;

/* Fills in the shard's two arrays. `table` is memory to work in, which the next call can use again.
 * Returns false without memory. */
bool vf_find_longest_matches(const vf_bps_samples *samples, vf_trie_shard *shard, vf_array *table);

#endif
