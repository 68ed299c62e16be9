#include "cache/cost_cache.h"

void vf_cached_settle(vf_cached *item, vf_cached **home, uint64_t cost)
{
    item->home = home;
    *home = item;
    item->rank = 0;
    for (uint64_t ratio = cost / item->size; ratio && item->rank < VF_CACHE_RANKS - 1; ratio /= 2)
        item->rank++;
}

void vf_cached_free(vf_cached *item, const vfile_allocator *allocator)
{
    if (item->home)
        *item->home = NULL;
    vf_release(allocator, item->attachment);
    vf_release(allocator, item);
}

void vf_cost_cache_take(vf_cost_cache *cache, vf_cached *item)
{
    *(item->older ? &item->older->newer : &cache->oldest[item->rank]) = item->newer;
    *(item->newer ? &item->newer->older : &cache->newest[item->rank]) = item->older;
    cache->used -= item->size;
}

static void shrink(vf_cost_cache *cache, size_t allowed)
{
    while (cache->used > allowed) {
        vf_cached *victim = NULL;
        for (size_t rank = 0; rank < VF_CACHE_RANKS; rank++)
            if (cache->oldest[rank] && (!victim || cache->oldest[rank]->expiry < victim->expiry))
                victim = cache->oldest[rank];
        if (!victim)
            return;
        cache->clock = victim->expiry;
        vf_cost_cache_take(cache, victim);
        vf_cached_free(victim, cache->allocator);
    }
}

void vf_cost_cache_put(vf_cost_cache *cache, vf_cached *item)
{
    if (item->size > cache->budget) {
        vf_cached_free(item, cache->allocator);
        return;
    }
    item->expiry = cache->clock + ((uint64_t)1 << item->rank);
    item->older = cache->newest[item->rank];
    item->newer = NULL;
    *(item->older ? &item->older->newer : &cache->oldest[item->rank]) = item;
    cache->newest[item->rank] = item;
    cache->used += item->size;
    shrink(cache, cache->budget);
}

bool vf_cost_cache_lend(vf_cost_cache *cache, size_t size)
{
    if (size > cache->budget)
        return false;
    cache->budget -= size;
    shrink(cache, cache->budget);
    return true;
}

void vf_cost_cache_repay(vf_cost_cache *cache, size_t size)
{
    cache->budget += size;
}

void vf_cost_cache_free(vf_cost_cache *cache)
{
    shrink(cache, 0);
}
