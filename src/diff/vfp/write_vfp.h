/* Writes VFP, between files of any size and in bounded memory. */
#ifndef VF_WRITE_VFP_H
#define VF_WRITE_VFP_H

#include "diff/vfp/settings.h"

/* Turns job->original into job->result, reading them on the calling thread alone. With a manifest
 * the patch is an update, and has no checksums of stretches. The version is that of the job's
 * format. The progress moves on by job->progress_scale, and a job may write several patches. */
vfile_status vf_write_vfp(vf_job *job, const vf_bytes *manifest, vf_vfp_limits limits);

/* Both files with some of their DEFLATE streams seen as tokens. */
typedef struct vf_vfp_views {
    vfile *original;
    vfile *result;
    vf_bytes tables; /* sent between the index and the footer */
    /* Where an offset of a file lies in its view. It is asked only about the boundaries of an
     * update's files, and may be NULL if there is no manifest. */
    uint64_t (*locate)(const void *context, bool is_result, uint64_t offset);
    const void *context;
} vf_vfp_views;

/* The same with blocks between the views, unless those are NULL. Sizes and checksums are still
 * those of the files. */
vfile_status vf_write_vfp_between(vf_job *job, const vf_bytes *manifest, vf_vfp_limits limits,
                                  const vf_vfp_views *views);

#endif
