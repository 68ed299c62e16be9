/* Trying a ZPF before it is sent. What it gives depends on more than its commands: on the form that
 * the patcher takes the old ROM to have, and on the header checksum, which the patcher computes. */
#ifndef VF_DIFF_ZPF_CHECK_H
#define VF_DIFF_ZPF_CHECK_H

#include "diff/job.h"

/* Gives VFILE_ERR_LIMIT unless `patch` turns the job's original into the new image. */
vfile_status vf_check_zpf(const vf_job *job, vf_bytes patch);

#endif
