#include "stream/stream_cache.h"

#include "stream/zero_rle.h"

#if VF_HAS_STREAMS && VFILE_WITH_CACHE

/* A straight read may never come back, so it keeps only this and a 512th of what it has decoded:
 * enough for a short stream, or for every edit in a sparse one. */
#define STRAIGHT_ALLOWANCE (192 * VF_KIB)
#define STRAIGHT_SHARE 512

typedef struct kept_block {
    uint8_t *bytes;    /* NULL if all zeros */
    uint32_t size;     /* 0 if not kept */
    uint16_t rle_size; /* 0 if kept as it is */
} kept_block;

vf_stream_cache *vf_stream_cache_create(const vfile_allocator *allocator, size_t budget,
                                        uint64_t likely_length)
{
    vf_stream_cache *cache = vf_allocate_zeroed(allocator, sizeof *cache);
    if (!cache)
        return NULL;
    cache->allocator = allocator;
    cache->budget = budget - sizeof *cache;
    cache->fits_all =
        likely_length <= cache->budget - cache->budget / 32; /* the rest is the table */
    return cache;
}

void vf_stream_cache_destroy(vf_stream_cache *cache)
{
    for (size_t i = 0; i < cache->blocks.count; i++)
        vf_release(cache->allocator, ((kept_block *)cache->blocks.items)[i].bytes);
    vf_array_free(&cache->blocks, cache->allocator);
    vf_checkpoints_free(&cache->checkpoints, cache->allocator);
    vf_release(cache->allocator, cache);
}

static kept_block *kept(const vf_stream_cache *cache, uint64_t block)
{
    kept_block *blocks = cache->blocks.items;
    return block < cache->blocks.count && blocks[block].size ? &blocks[block] : NULL;
}

bool vf_stream_cache_recall(vf_stream_cache *cache, uint64_t block, uint64_t start, uint8_t *buffer,
                            vf_view *view)
{
    /* Entering the same part again is how a small buffer gets through it. */
    cache->seeking |= block != cache->next_in_sequence && block + 1 != cache->next_in_sequence;
    cache->next_in_sequence = block + 1;

    const kept_block *found = kept(cache, block);
    if (!found)
        return false;
    if (found->rle_size)
        vf_zero_rle_decode(buffer, found->bytes, found->size);
    *view = (vf_view){found->rle_size ? buffer : found->bytes, start, found->size};
    return true;
}

bool vf_stream_cache_missed(vf_stream_cache *cache, uint64_t block)
{
    bool again = false;
    for (size_t i = 0; i < VF_COUNT(cache->misses); i++)
        again |= cache->misses[i] == block + 1;
    cache->misses[cache->miss_count++ % VF_COUNT(cache->misses)] = block + 1;
    return cache->seeking && (again || cache->fits_all);
}

/* Run-length coded blocks stay: they cost little, and save as much as any. */
static void evict_one(vf_stream_cache *cache)
{
    kept_block *blocks = cache->blocks.items;
    kept_block *victim;
    do
        victim = &blocks[cache->hand++ % cache->blocks.count];
    while (!victim->bytes || victim->rle_size);
    vf_release(cache->allocator, victim->bytes);
    cache->spent -= victim->size;
    cache->evictable--;
    *victim = (kept_block){0};
}

static bool has_room(vf_stream_cache *cache, uint64_t size, bool may_evict)
{
    while (may_evict && cache->evictable && size > cache->budget - cache->spent)
        evict_one(cache);
    return size <= cache->budget - cache->spent;
}

static kept_block *slot_for(vf_stream_cache *cache, uint64_t block, bool may_evict)
{
    vf_array *blocks = &cache->blocks;
    if (block >= blocks->capacity) {
        size_t before = blocks->capacity;
        uint64_t capacity = vf_max(block + 16, before + before / 2);
        if (!has_room(cache, capacity * sizeof(kept_block), may_evict) ||
            !vf_array_resize(blocks, cache->allocator, (size_t)capacity, sizeof(kept_block)))
            return NULL;
        cache->spent += (blocks->capacity - before) * sizeof(kept_block);
    }
    kept_block *slots = blocks->items;
    while (blocks->count <= block)
        slots[blocks->count++] = (kept_block){0};
    return &slots[block];
}

typedef enum keeping {
    IF_SPARSE,
    IF_ROOM,
    AT_THE_COST_OF_OTHERS
} keeping;

static void keep(vf_stream_cache *cache, uint64_t block, const vf_view *view, keeping when)
{
    if (view->size == 0 || kept(cache, block))
        return;
    size_t cost = 0;
    bool is_sparse = true;
    if (view->bytes) {
        size_t rle_size = vf_zero_rle_encode(NULL, view->bytes, view->size, view->size / 16);
        is_sparse = rle_size <= view->size / 16;
        cost = is_sparse ? rle_size : view->size;
    }
    uint64_t allowance = STRAIGHT_ALLOWANCE + view->start / STRAIGHT_SHARE;
    if ((!is_sparse && when == IF_SPARSE) ||
        (cost && !cache->seeking && cache->spent + cost > allowance))
        return;

    bool may_evict = is_sparse || when == AT_THE_COST_OF_OTHERS;
    kept_block *slot = slot_for(cache, block, may_evict);
    if (!slot || !has_room(cache, cost, may_evict))
        return;
    uint8_t *bytes = cost ? vf_allocate(cache->allocator, cost) : NULL;
    if (cost && !bytes)
        return;
    if (!is_sparse) {
        memcpy(bytes, view->bytes, cost);
        cache->evictable++;
    } else if (bytes) {
        (void)vf_zero_rle_encode(bytes, view->bytes, view->size, SIZE_MAX);
    }
    cache->spent += cost;
    *slot = (kept_block){bytes, (uint32_t)view->size, is_sparse ? (uint16_t)cost : 0};
}

void vf_stream_cache_keep(vf_stream_cache *cache, uint64_t block, const vf_view *view)
{
    keep(cache, block, view, AT_THE_COST_OF_OTHERS);
}

/* Hands most of the unspent budget to checkpoints, when they are first needed. */
static void fund_checkpoints(vf_stream_cache *cache, uint64_t likely_length)
{
    size_t share = (cache->budget - cache->spent) / 8 * 7;
    cache->checkpoints = vf_checkpoints_start(share, likely_length);
    cache->budget -= share;
}

void vf_stream_cache_learn(vf_stream_cache *cache, uint64_t block, const vf_view *view, bool wanted,
                           vf_inflater *inflater)
{
    keep(cache, block, view,
         wanted            ? AT_THE_COST_OF_OTHERS
         : cache->fits_all ? IF_ROOM
                           : IF_SPARSE);
    /* Checkpoints serve a reader who seeks, in a stream that cannot be kept. */
    bool is_funded = cache->checkpoints.spacing != 0;
    if (!is_funded && cache->seeking && !cache->fits_all && !kept(cache, block))
        fund_checkpoints(cache, inflater->packed.likely_length);
    if (is_funded)
        vf_checkpoints_offer(&cache->checkpoints, inflater);
}

#endif
