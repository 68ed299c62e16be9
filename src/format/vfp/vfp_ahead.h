/* Decodes the next blocks of a patch on other threads, for a reader that takes them in order. The
 * reader's thread fetches them, so the others call neither a source nor the allocator. */
#ifndef VF_VFP_AHEAD_H
#define VF_VFP_AHEAD_H

#include "cache/ahead.h"
#include "format/vfp/vfp_block.h"

typedef struct vfp_ahead vfp_ahead;

/* The memory that it takes, or 0 if threads would not pay from block `first` on. */
size_t vf_vfp_ahead_size(const vfp_frame *frame, uint64_t first);

/* Starts with block `first`. NULL without memory, threads or a second processor. */
vfp_ahead *vf_vfp_ahead_start(const vfp_frame *frame, uint64_t first,
                              const vfile_allocator *allocator);
void vf_vfp_ahead_stop(vfp_ahead *self);

/* Gives up the block before, and waits for block `number`. NULL if that is not the next one, or
 * has any fault. The caller then meets the fault itself, so that errors do not depend on timing. */
const vfp_block *vf_vfp_ahead_take(vfp_ahead *self, uint64_t number);

#endif
