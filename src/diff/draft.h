/* Bytes being put together in memory. Running out of it sticks, so writers check once. */
#ifndef VF_DIFF_DRAFT_H
#define VF_DIFF_DRAFT_H

#include "diff/job.h"

typedef struct vf_draft {
    const vf_job *job;
    vf_array bytes;
    bool is_out_of_memory;
} vf_draft;

void vf_draft_put(vf_draft *draft, const void *bytes, size_t size);
void vf_draft_put_le(vf_draft *draft, uint64_t value, size_t width);
void vf_draft_put_be(vf_draft *draft, uint64_t value, size_t width);

/* Sends the bytes to the job's sink if all has gone well so far, and frees them in any case. */
vfile_status vf_draft_send(vf_draft *draft, vfile_status so_far);

#endif
