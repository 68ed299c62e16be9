/* Keeping a BPS patch within what our reader takes, by turning some copies into literals. */
#ifndef VF_DIFF_BPS_LIMITS_H
#define VF_DIFF_BPS_LIMITS_H

#include "diff/bps/bps_copy.h"

/* Drops the shortest copies until there are at most `most_commands`, literals included. */
void vf_bps_limit_commands(vf_array *copies, uint32_t new_size, size_t most_commands);

/* Stores in `cut` the copies, less what would make a chain of copies of the new file deeper than
 * VF_MAX_COPY_DEPTH, and tells whether there was any such. Returns false without memory. */
bool vf_bps_cut_chains(const vf_array *copies, vf_array *cut, bool *was_deeper,
                       const vfile_allocator *allocator);

#endif
