#include "format/vfp/vfp_block_cache.h"

#if VF_READS(VFP) && VFILE_WITH_CACHE

#define BUDGET_FOR_EACH_BUCKET (4 * VF_KIB)

typedef struct vfp_cached {
    vfp_block block;
    struct vfp_cached *next_in_bucket;
    struct vfp_cached *older;
    struct vfp_cached *newer;
    size_t cost;
    _Alignas(max_align_t) uint8_t room[];
} cached;

vfp_block_cache vf_vfp_cache_start(size_t budget, const vfp_frame *frame)
{
    size_t count = vf_min_size(frame->block_count, budget / BUDGET_FOR_EACH_BUCKET);
    return (vfp_block_cache){.bucket_count = count,
                             .budget = count ? budget - count * sizeof(cached *) : 0};
}

void vf_vfp_cache_free(vfp_block_cache *cache, const vfile_allocator *allocator)
{
    while (cache->oldest)
        vf_vfp_cache_drop(cache, allocator, &cache->oldest->block);
    vf_release(allocator, cache->buckets);
}

/* The link that leads to the block, or to NULL at the end of its bucket. */
static cached **link_to(const vfp_block_cache *cache, uint64_t number)
{
    cached **link = &cache->buckets[number % cache->bucket_count];
    while (*link && (*link)->block.place.number != number)
        link = &(*link)->next_in_bucket;
    return link;
}

static void leave_queue(vfp_block_cache *cache, const cached *entry)
{
    *(entry->older ? &entry->older->newer : &cache->oldest) = entry->newer;
    *(entry->newer ? &entry->newer->older : &cache->newest) = entry->older;
}

static void join_queue(vfp_block_cache *cache, cached *entry)
{
    entry->older = cache->newest;
    entry->newer = NULL;
    *(cache->newest ? &cache->newest->newer : &cache->oldest) = entry;
    cache->newest = entry;
}

vfp_block *vf_vfp_cache_find(vfp_block_cache *cache, uint64_t number)
{
    cached *entry = cache->buckets ? *link_to(cache, number) : NULL;
    if (!entry)
        return NULL;
    leave_queue(cache, entry);
    join_queue(cache, entry);
    return &entry->block;
}

void vf_vfp_cache_drop(vfp_block_cache *cache, const vfile_allocator *allocator, vfp_block *block)
{
    cached *entry = (cached *)block;
    *link_to(cache, block->place.number) = entry->next_in_bucket;
    leave_queue(cache, entry);
    cache->spent -= entry->cost;
    vf_release(allocator, entry);
}

vfp_block *vf_vfp_cache_add(vfp_block_cache *cache, const vfile_allocator *allocator,
                            const vfp_block *block, size_t size, const vfp_block *pinned,
                            uint8_t **room)
{
    size_t cost = sizeof(cached) + size;
    if (cost > cache->budget)
        return NULL;
    while (cost > cache->budget - cache->spent) {
        cached *victim = &cache->oldest->block == pinned ? cache->oldest->newer : cache->oldest;
        if (!victim)
            return NULL;
        vf_vfp_cache_drop(cache, allocator, &victim->block);
    }
    if (!cache->buckets)
        cache->buckets = vf_allocate_zeroed(allocator, cache->bucket_count * sizeof(cached *));
    cached *entry = cache->buckets ? vf_allocate(allocator, cost) : NULL;
    if (!entry)
        return NULL;
    *entry = (cached){.block = *block, .cost = cost};
    *link_to(cache, block->place.number) = entry;
    join_queue(cache, entry);
    cache->spent += cost;
    *room = entry->room;
    return &entry->block;
}

#endif
