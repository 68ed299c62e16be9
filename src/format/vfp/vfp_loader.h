/* Fetches, checks and decodes a VFP patch's blocks. It needs no original. */
#ifndef VF_VFP_LOADER_H
#define VF_VFP_LOADER_H

#include "format/vfp/vfp_block.h"

typedef struct vfp_loader {
    vfp_frame frame;
    bool may_use_threads;
    const vfile_allocator *allocator;
    const vfp_block *current; /* the last that vf_vfp_block_at() gave, or NULL */
    /* Room that is always there: for the current block, and for one that it copies from. */
    struct vfp_reserve *reserves[2];
    vfp_codec *codec;
    uint8_t *input;          /* a block as it is stored, if there is a codec */
    struct vfp_cache *cache; /* NULL without the budget for one */
} vfp_loader;

/* What a fixed allocator spends on a loader with no budget. */
vfile_status vf_vfp_loader_footprint(const vfp_frame *frame, size_t *bytes, vfile_error *error);

/* For a loader of all zeros but its first two fields. Close it even if this fails. */
vfile_status vf_vfp_loader_open(vfp_loader *loader, const vfile_allocator *allocator, size_t budget,
                                vfile_error *error);
void vf_vfp_loader_close(vfp_loader *loader);

/* Gives up that much of its budget for good, if it has it. */
bool vf_vfp_loader_lend(vfp_loader *loader, size_t size);

/* Makes current the block that makes byte `offset` of the result. */
vfile_status vf_vfp_block_at(vfp_loader *loader, uint64_t offset, vfile_error *error);

/* Stores source number `slot` of the current block, which lasts until the next call of either. */
vfile_status vf_vfp_source_block(vfp_loader *loader, unsigned slot, const vfp_block **block,
                                 vfile_error *error);

vfile_status vf_vfp_fail_block(const vfp_frame *frame, const vfp_place *place, const char *problem,
                               vfile_error *error);
#define VF_VFP_FAIL_BLOCK(frame, place, problem, error)                                            \
    vf_vfp_fail_block(frame, place, VFILE_WITH_MESSAGES ? (problem) : NULL, error)

#endif
