/* Opening a patch that has just been written, to see what a reader makes of it. */
#ifndef VF_DIFF_TRIAL_H
#define VF_DIFF_TRIAL_H

#include "diff/job.h"

/* Applies `patch` to the job's original. Any size of result is allowed, since a reader can allow it
 * too. `patch` must outlive the handle. */
vfile *vf_try_patch(const vf_job *job, vf_bytes patch, vfile_error *error);

#endif
