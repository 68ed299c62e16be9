/* Writes VFP, between files of any size and in bounded memory. */
#ifndef VF_WRITE_VFP_H
#define VF_WRITE_VFP_H

#include "diff/job.h"

#define VF_HIGHEST_LEVEL 9

/* The most of the original and of the result that is in memory at once. */
typedef struct vf_vfp_limits {
    size_t window;
    size_t segment;
} vf_vfp_limits;

#define VF_VFP_LIMITS ((vf_vfp_limits){320 * VF_MIB, 192 * VF_MIB})

/* Turns job->original into job->result, reading them on the calling thread alone. With a manifest
 * the patch is an update, and has no checksums of stretches. The progress moves on by
 * job->progress_scale. */
vfile_status vf_write_vfp(vf_job *job, const vf_bytes *manifest, vf_vfp_limits limits);

#endif
