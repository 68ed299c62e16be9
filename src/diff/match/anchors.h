/* Long identical runs. */
#ifndef VF_ANCHORS_H
#define VF_ANCHORS_H

#include "diff/match/hash_index.h"
#include "diff/match/match.h"

/* Both return false without memory. */
bool vf_anchor_index_build(vf_index *index, const vf_job *job);
bool vf_find_anchors(const vf_job *job, const vf_index *index, vf_region *region);

#endif
