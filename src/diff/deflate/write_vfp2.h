/* Writes the general profile of VFP 2, which looks inside DEFLATE where that pays. */
#ifndef VF_WRITE_VFP2_H
#define VF_WRITE_VFP2_H

#include "diff/job.h"

/* As vf_write_vfp(), and the patch is never larger than that one's. */
vfile_status vf_write_vfp2(vf_job *job, const vf_bytes *manifest);

#endif
