/* Keeps what is dearest to make again, within a budget. An item that cost more for its size lasts
 * longer without being used. This is the GreedyDual-Size policy with one queue for each power of
 * two of that ratio (known as CAMP), so that no step depends on the number of items. */
#ifndef VF_COST_CACHE_H
#define VF_COST_CACHE_H

#include "core/allocator.h"

#include <stdbool.h>

#define VF_CACHE_RANKS 24 /* enough for costs of up to 8 ms a byte */

/* The first member of an allocated block. */
typedef struct vf_cached {
    struct vf_cached *older;
    struct vf_cached *newer;
    struct vf_cached **home; /* its owner's pointer to it, which becomes NULL when it goes */
    void *attachment;        /* a second block that goes with it, or NULL */
    size_t size;             /* of both */
    uint64_t expiry;
    unsigned rank;
} vf_cached;

typedef struct vf_cost_cache {
    const vfile_allocator *allocator;
    size_t budget;
    size_t used;
    uint64_t clock;
    vf_cached *oldest[VF_CACHE_RANKS];
    vf_cached *newest[VF_CACHE_RANKS];
} vf_cost_cache;

/* Completes an item whose `size` is set, and points *home at it. `cost` is about the nanoseconds
 * that making it again would take. The item is not in the cache yet. */
void vf_cached_settle(vf_cached *item, vf_cached **home, uint64_t cost);

/* Releases an item that is not in the cache. */
void vf_cached_free(vf_cached *item, const vfile_allocator *allocator);

/* Hands an item to the cache, which may release it or others at once. */
void vf_cost_cache_put(vf_cost_cache *cache, vf_cached *item);

/* Takes an item back out of the cache. */
void vf_cost_cache_take(vf_cost_cache *cache, vf_cached *item);

/* Lends part of the budget for another use, if it is large enough. */
bool vf_cost_cache_lend(vf_cost_cache *cache, size_t size);
void vf_cost_cache_repay(vf_cost_cache *cache, size_t size);

void vf_cost_cache_free(vf_cost_cache *cache);

#endif
