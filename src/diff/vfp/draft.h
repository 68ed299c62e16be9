/* A patch that is made to be compared with another: held in memory while it is small, and from
 * then on only measured. */
#ifndef VF_DRAFT_H
#define VF_DRAFT_H

#include "diff/job.h"

/* Set the first three fields, and the rest to zero. */
typedef struct vf_draft {
    const vf_job *job;
    uint64_t most_held;
    uint64_t most; /* beyond which its sink gives VFILE_ERR_LIMIT */
    uint64_t size;
    vf_array chunks; /* of uint8_t *, so that holding more never copies what is held */
} vf_draft;

vfile_sink vf_draft_sink(vf_draft *draft);

static inline bool vf_draft_is_held(const vf_draft *draft)
{
    return draft->size <= draft->most_held;
}

/* Sends a draft that is held to the job's sink. */
vfile_status vf_draft_send(const vf_draft *draft);

void vf_draft_free(vf_draft *draft);

#endif
