/* Finding the copies for a BPS patch. They are the same on any number of threads. */
#ifndef VF_DIFF_BPS_MATCHER_H
#define VF_DIFF_BPS_MATCHER_H

#include "diff/bps/bps_copy.h"

/* Appends vf_bps_copy items, disjoint and in order. */
vfile_status vf_bps_find_copies(vf_job *job, vf_array *copies);

#endif
