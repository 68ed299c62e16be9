/* The cheapest way to cover a gap with matches and literals. */
#ifndef VF_DIFF_ALIGN_H
#define VF_DIFF_ALIGN_H

#include "diff/match/hash_index.h"
#include "diff/match/match.h"

/* A short key finds the most; a long one finds the right place among many that look alike. */
#define VF_INDEX_COUNT 2

typedef struct vf_aligner vf_aligner;

/* For one thread, and regions of up to `longest` bytes. Release it when done. May be NULL. */
vf_aligner *vf_aligner_create(const vf_job *job, const vf_index indexes[VF_INDEX_COUNT],
                              size_t longest);

/* Replaces the region's matches. Returns false without memory. */
bool vf_align(vf_aligner *aligner, const vf_costs *costs, vf_region *region);

#endif
