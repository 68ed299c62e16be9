/* Turns many short reads of a file into fewer long ones. */
#ifndef VF_BLOCK_CACHE_H
#define VF_BLOCK_CACHE_H

#include "core/handle.h"

typedef struct vf_block_cache {
    vfile *file;
    const vfile_allocator *allocator;
    struct vf_cache_slot *slots; /* allocated at the first short read */
    size_t slot_count;           /* 0 if reads go straight through */
} vf_block_cache;

/* Deducts from *budget what the cache may come to take. */
vf_block_cache vf_block_cache_start(vfile *file, const vfile_allocator *allocator, size_t *budget);
void vf_block_cache_free(vf_block_cache *cache);

/* As vf_read(). */
vfile_status vf_block_cache_read(vf_block_cache *cache, uint8_t *out, size_t size, uint64_t offset,
                                 vfile_error *error);

#endif
