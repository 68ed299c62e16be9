/* What a stream caches within its budget: which blocks are all zeros, the bytes of others, and
 * checkpoints to reach the rest. A block is a part of an indexed stream, or one buffer's worth of a
 * plain one. Failing to cache is never an error. */
#ifndef VF_STREAM_CACHE_H
#define VF_STREAM_CACHE_H

#include "core/array.h"
#include "stream/checkpoints.h"
#include "stream/packed.h"

typedef struct vf_stream_cache {
    const vfile_allocator *allocator;
    vf_array blocks; /* by number */
    vf_checkpoints checkpoints;
    size_t budget; /* what is left for blocks */
    size_t spent;
    size_t evictable;       /* how many blocks are not pinned */
    size_t clock_hand;      /* where the search for one to evict goes on */
    uint64_t pinned_length; /* how much of a plain stream is pinned, decoded */
    uint64_t pinned_packed; /* and packed */
    uint64_t misses[16];    /* the latest, each as its number + 1 */
    unsigned miss_count;
    uint64_t next_in_sequence;
    uint64_t seek_target; /* the block of the latest seek */
    bool seeking;         /* the reader has not been purely sequential */
    bool fits_all;        /* the whole stream fits as it is */
} vf_stream_cache;

vf_stream_cache *vf_stream_cache_create(const vfile_allocator *allocator, size_t budget,
                                        uint64_t likely_length);
void vf_stream_cache_destroy(vf_stream_cache *cache);

/* If the block that begins at `start` is cached, sets `view` to as much of it as covers `offset`,
 * decoding into `buffer` if need be. The view misses an offset past the block's end. */
bool vf_stream_cache_lookup(vf_stream_cache *cache, uint64_t block, uint64_t start, uint64_t offset,
                            uint8_t *buffer, vf_view *view);

/* Notes a miss on a block of `size` bytes, and tells whether it is worth caching. */
bool vf_stream_cache_admits(vf_stream_cache *cache, uint64_t block, size_t size);

/* Caches a block, evicting others if need be. */
void vf_stream_cache_insert(vf_stream_cache *cache, uint64_t block, const vf_view *view);

/* Offers a block of a plain stream, which `inflater` has just made from `packed_size` bytes. It may
 * have been admitted, or only lie on the way. May leave the inflater back at the start. */
void vf_stream_cache_offer(vf_stream_cache *cache, uint64_t block, const vf_view *view,
                           bool is_admitted, uint64_t packed_size, vf_inflater *inflater);

#endif
