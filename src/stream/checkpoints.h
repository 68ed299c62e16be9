/* Copies of an inflater's state along a stream, kept evenly spaced within a budget. */
#ifndef VF_CHECKPOINTS_H
#define VF_CHECKPOINTS_H

#include "stream/inflater.h"

typedef struct vf_checkpoints {
    struct vf_checkpoint *first; /* in order of position */
    uint64_t spacing;            /* grows as the budget fills */
    size_t budget;               /* what is left */
    bool is_proven;              /* restoring one has been seen to work */
} vf_checkpoints;

vf_checkpoints vf_checkpoints_start(size_t budget, uint64_t likely_length);
void vf_checkpoints_free(vf_checkpoints *checkpoints, const vfile_allocator *allocator);

/* Takes a checkpoint here, unless one is near. May leave the inflater back at the start. */
void vf_checkpoints_offer(vf_checkpoints *checkpoints, vf_inflater *inflater);

/* Moves the inflater to the last checkpoint at or before `position`, if that brings it nearer. */
void vf_checkpoints_restore(const vf_checkpoints *checkpoints, vf_inflater *inflater,
                            uint64_t position);

#endif
