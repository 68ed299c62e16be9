/* Writes the small profile of VFP 2. */
#ifndef VF_WRITE_VFP_SMALL_H
#define VF_WRITE_VFP_SMALL_H

#include "diff/job.h"

/* It loads the job's files. The profile is for one file, so any `manifest` is refused. */
vfile_status vf_write_vfp_small(vf_job *job, const vf_bytes *manifest);

#endif
