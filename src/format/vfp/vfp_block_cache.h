/* Decoded blocks by number: those that are remembered, least recently used first out. Failing to
 * remember one is never an error. */
#ifndef VF_VFP_BLOCK_CACHE_H
#define VF_VFP_BLOCK_CACHE_H

#include "format/vfp/vfp_block.h"

typedef struct vfp_block_cache {
    struct vfp_cached **buckets; /* allocated with the first block */
    struct vfp_cached *oldest;
    struct vfp_cached *newest;
    size_t bucket_count;
    size_t budget;
    size_t spent;
} vfp_block_cache;

vfp_block_cache vf_vfp_cache_start(size_t budget, const vfp_frame *frame);
void vf_vfp_cache_free(vfp_block_cache *cache, const vfile_allocator *allocator);

vfp_block *vf_vfp_cache_find(vfp_block_cache *cache, uint64_t number);

/* Adds a copy of `block` and stores `size` bytes of aligned room for its contents, or returns NULL.
 * It may drop any block but `pinned`. */
vfp_block *vf_vfp_cache_add(vfp_block_cache *cache, const vfile_allocator *allocator,
                            const vfp_block *block, size_t size, const vfp_block *pinned,
                            uint8_t **room);

void vf_vfp_cache_drop(vfp_block_cache *cache, const vfile_allocator *allocator, vfp_block *block);

#endif
