/* Finding the parts of the new file that are best made from the old one. Long identical runs, the
 * anchors, are found first and cheaply; only the gaps between them get the costly search. */
#ifndef VF_MATCHER_H
#define VF_MATCHER_H

#include "diff/match/match.h"

#define VF_MATCHING_SHARE 0.63 /* of a job's progress */

/* Fills `matches` in order of new_start, without overlap. Free it even if this fails. */
vfile_status vf_find_matches(vf_job *job, const vf_costs *costs, vf_array *matches);

#endif
