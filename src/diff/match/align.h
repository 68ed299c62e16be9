/* The cheapest way to cover a gap with matches and literals. */
#ifndef VF_DIFF_ALIGN_H
#define VF_DIFF_ALIGN_H

#include "diff/match/hash_index.h"
#include "diff/match/match.h"

/* A short key finds the most; a long one finds the right place among many that look alike. */
#define VF_INDEX_COUNT 2

typedef struct vf_aligner vf_aligner;

/* For one thread, and regions of up to `longest` bytes. NULL without memory; release it when done.
 */
vf_aligner *vf_aligner_create(const vf_job *job, const vf_costs *costs,
                              const vf_index indexes[VF_INDEX_COUNT], size_t longest);

/* Returns false without memory. */
bool vf_align(vf_aligner *aligner, vf_region *region);

#endif
