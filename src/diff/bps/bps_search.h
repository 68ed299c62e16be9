/* Choosing the copies for one region of the new file. */
#ifndef VF_DIFF_BPS_SEARCH_H
#define VF_DIFF_BPS_SEARCH_H

#include "diff/bps/suffix_trie.h"

typedef struct vf_bps_region {
    uint32_t start, end;
    vf_array copies;
} vf_bps_region;

/* After `most_steps` it stops, and moves the region's end to there. False without memory. */
bool vf_bps_search(const vf_job *job, const vf_trie_shard shards[VF_BPS_SHARDS],
                   vf_bps_region *region, size_t most_steps);

#endif
