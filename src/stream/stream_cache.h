/* What a stream remembers within its budget: which blocks are all zeros, the bytes of those worth
 * keeping, and checkpoints to reach the rest. A block is a part of an indexed stream, or one
 * buffer's worth of a plain one. Failing to remember is never an error. */
#ifndef VF_STREAM_CACHE_H
#define VF_STREAM_CACHE_H

#include "core/array.h"
#include "stream/checkpoints.h"
#include "stream/view.h"

typedef struct vf_stream_cache {
    const vfile_allocator *allocator;
    vf_array blocks; /* by number */
    vf_checkpoints checkpoints;
    size_t budget; /* what is left for blocks */
    size_t spent;
    size_t evictable;    /* how many blocks are kept without RLE */
    size_t hand;         /* where the search for one to evict goes on */
    uint64_t misses[16]; /* the latest, each as its number + 1 */
    unsigned miss_count;
    uint64_t next_in_sequence;
    bool seeking;  /* the reader has left the straight path */
    bool fits_all; /* the whole stream can be kept */
} vf_stream_cache;

vf_stream_cache *vf_stream_cache_create(const vfile_allocator *allocator, size_t budget,
                                        uint64_t likely_length);
void vf_stream_cache_destroy(vf_stream_cache *cache);

/* Sets `view` to a kept block that begins at `start`, unpacking it into `buffer` if need be. */
bool vf_stream_cache_recall(vf_stream_cache *cache, uint64_t block, uint64_t start, uint8_t *buffer,
                            vf_view *view);

/* Notes that a block had to be decoded, and tells whether it is worth keeping. */
bool vf_stream_cache_missed(vf_stream_cache *cache, uint64_t block);

void vf_stream_cache_keep(vf_stream_cache *cache, uint64_t block, const vf_view *view);

/* Takes in a block that `inflater` has just decoded, whether `wanted` or only on the way. */
void vf_stream_cache_learn(vf_stream_cache *cache, uint64_t block, const vf_view *view, bool wanted,
                           vf_inflater *inflater);

#endif
