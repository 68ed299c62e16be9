/* Checks a request for VFP, and hands it to the writer of that version and profile. */
#ifndef VF_VFP_CHOICE_H
#define VF_VFP_CHOICE_H

#include "diff/job.h"

/* Turns job->original into job->result. With a manifest, the patch is an update. */
vfile_status vf_write_chosen_vfp(vf_job *job, const vf_bytes *manifest);

#endif
