#include "stream/stream_cache.h"

#include "cache/shares.h"
#include "stream/sparse.h"

#if VF_HAS_STREAMS && VFILE_WITH_CACHE

/* A sequential reader may never come back, so it gets only this and a 512th of what it has decoded:
 * enough for a short stream, or for every edit in a sparse one. */
#define SEQUENTIAL_ALLOWANCE (192 * VF_KIB)
#define SEQUENTIAL_SHARE 512

/* A block that codes to this fraction of its size is always worth having. */
#define NEARLY_EMPTY 16

typedef struct cached_block {
    uint8_t *bytes;      /* NULL if all zeros */
    uint32_t size;       /* 0 if not cached */
    uint16_t coded_size; /* 0 if it is not in the form of sparse.h */
    bool is_pinned;
} cached_block;

_Static_assert(VF_STREAM_LONG_BLOCK / 4 * 3 <= UINT16_MAX, "a coded size must fit");

vf_stream_cache *vf_stream_cache_create(const vfile_allocator *allocator, size_t budget,
                                        uint64_t likely_length)
{
    vf_stream_cache *cache = vf_allocate_zeroed(allocator, sizeof *cache);
    if (!cache)
        return NULL;
    cache->allocator = allocator;
    cache->budget = budget - sizeof *cache;
    size_t for_table = vf_share_of(cache->budget, VF_SHARE_STREAM_TABLE);
    cache->fits_all = likely_length <= cache->budget - for_table;
    return cache;
}

void vf_stream_cache_destroy(vf_stream_cache *cache)
{
    for (size_t i = 0; i < cache->blocks.count; i++)
        vf_release(cache->allocator, ((cached_block *)cache->blocks.items)[i].bytes);
    vf_array_free(&cache->blocks, cache->allocator);
    vf_checkpoints_free(&cache->checkpoints, cache->allocator);
    vf_release(cache->allocator, cache);
}

static const cached_block *find_block(const vf_stream_cache *cache, uint64_t block)
{
    const cached_block *blocks = cache->blocks.items;
    return block < cache->blocks.count && blocks[block].size ? &blocks[block] : NULL;
}

bool vf_stream_cache_lookup(vf_stream_cache *cache, uint64_t block, uint64_t start, uint64_t offset,
                            uint8_t *buffer, vf_view *view)
{
    /* Asking for the same block again is how a small view gets through it. */
    if (block != cache->next_in_sequence && block + 1 != cache->next_in_sequence) {
        cache->seeking = true;
        cache->seek_target = block;
    }
    cache->next_in_sequence = block + 1;

    const cached_block *found = find_block(cache, block);
    if (!found)
        return false;
    if (!found->coded_size)
        *view = (vf_view){found->bytes, 0, found->size};
    else if (offset - start < found->size)
        *view = vf_sparse_view(buffer, found->bytes, found->size, (size_t)(offset - start));
    else
        *view = (vf_view){0};
    view->start += start;
    return true;
}

bool vf_stream_cache_admits(vf_stream_cache *cache, uint64_t block, size_t size)
{
    bool again = false;
    for (size_t i = 0; i < VF_COUNT(cache->misses); i++)
        again |= cache->misses[i] == block + 1;
    cache->misses[cache->miss_count++ % VF_COUNT(cache->misses)] = block + 1;
    /* Where a seek lands, another may. What a long read passes through is less likely to recur. */
    bool has_room_to_try = block - cache->seek_target < 2 && size <= cache->budget - cache->spent;
    return cache->seeking && (again || cache->fits_all || has_room_to_try);
}

static void evict_one(vf_stream_cache *cache)
{
    cached_block *blocks = cache->blocks.items;
    cached_block *victim;
    do
        victim = &blocks[cache->clock_hand++ % cache->blocks.count];
    while (!victim->size || victim->is_pinned);
    vf_release(cache->allocator, victim->bytes);
    cache->spent -= victim->coded_size ? victim->coded_size : victim->size;
    cache->evictable--;
    *victim = (cached_block){0};
}

static bool make_room(vf_stream_cache *cache, uint64_t size)
{
    while (cache->evictable && size > cache->budget - cache->spent)
        evict_one(cache);
    return size <= cache->budget - cache->spent;
}

static cached_block *slot_for(vf_stream_cache *cache, uint64_t block)
{
    vf_array *blocks = &cache->blocks;
    if (block >= blocks->capacity) {
        size_t before = blocks->capacity;
        uint64_t capacity = vf_max(block + 16, before + before / 2);
        if (!make_room(cache, capacity * sizeof(cached_block)) ||
            !vf_array_resize(blocks, cache->allocator, (size_t)capacity, sizeof(cached_block)))
            return NULL;
        cache->spent += (blocks->capacity - before) * sizeof(cached_block);
    }
    cached_block *slots = blocks->items;
    while (blocks->count <= block)
        slots[blocks->count++] = (cached_block){0};
    return &slots[block];
}

typedef enum admission {
    IF_NEARLY_EMPTY,
    AS_EVICTABLE, /* unless it is nearly empty */
    AS_PINNED
} admission;

/* NULL if the block was not stored. */
static const cached_block *store(vf_stream_cache *cache, uint64_t block, const vf_view *view,
                                 admission how)
{
    if (view->size == 0 || find_block(cache, block))
        return NULL;
    size_t most = view->size;
    if (how == IF_NEARLY_EMPTY)
        most /= NEARLY_EMPTY;
    if (!cache->seeking) {
        uint64_t allowance = SEQUENTIAL_ALLOWANCE + view->start / SEQUENTIAL_SHARE;
        most = vf_min_size(allowance - vf_min(cache->spent, allowance), most);
    }
    /* Bytes as they are read fastest, so coding must save room that is wanted. */
    size_t most_coded =
        vf_min_size(most, cache->fits_all ? view->size / NEARLY_EMPTY : view->size / 4 * 3);
    size_t cost = view->bytes ? vf_sparse_measure(view->bytes, view->size, most_coded) : 0;
    bool is_coded = cost <= most_coded;
    cost = is_coded ? cost : view->size;
    if (cost > most)
        return NULL;

    cached_block *slot = slot_for(cache, block);
    if (!slot || !make_room(cache, cost))
        return NULL;
    uint8_t *bytes = cost ? vf_allocate(cache->allocator, cost) : NULL;
    if (cost && !bytes)
        return NULL;
    if (!is_coded)
        memcpy(bytes, view->bytes, cost);
    else if (bytes)
        vf_sparse_encode(bytes, view->bytes, view->size);
    *slot = (cached_block){bytes, (uint32_t)view->size, is_coded ? (uint16_t)cost : 0,
                           how == AS_PINNED || cost <= view->size / NEARLY_EMPTY};
    cache->spent += cost;
    cache->evictable += !slot->is_pinned;
    return slot;
}

void vf_stream_cache_insert(vf_stream_cache *cache, uint64_t block, const vf_view *view)
{
    (void)store(cache, block, view, AS_EVICTABLE);
}

/* What is unspent, less a reserve for the blocks that are asked for again. */
static size_t spare_budget(const vf_stream_cache *cache)
{
    size_t reserve = vf_share_of(cache->budget, VF_SHARE_STREAM_RECENT);
    size_t left = cache->budget - cache->spent;
    return left - vf_min_size(reserve, left);
}

/* A plain stream pins its blocks as they pass, for as long as the budget holds half of what the
 * rest would take. That half goes to checkpoints, which reach the rest at a lower price. */
static bool should_pin(const vf_stream_cache *cache, const vf_packed *packed)
{
    /* A block's cost follows its packed size. Until there is more evidence, it is twice that. */
    uint64_t prior = packed->size / 8 + 1;
    uint64_t sixteenths = 16 * (cache->spent + 2 * prior) / (cache->pinned_packed + prior);
    uint64_t rest = (packed->size - vf_min(cache->pinned_packed, packed->size)) * sixteenths / 16;
    return cache->fits_all || rest <= cache->budget - cache->spent ||
           rest / 2 <= spare_budget(cache);
}

static void start_checkpoints(vf_stream_cache *cache, uint64_t likely_length)
{
    size_t share = spare_budget(cache);
    cache->budget -= share;
    cache->checkpoints =
        vf_checkpoints_start(share, likely_length - vf_min(cache->pinned_length, likely_length));
}

void vf_stream_cache_offer(vf_stream_cache *cache, uint64_t block, const vf_view *view,
                           bool is_admitted, uint64_t packed_size, vf_inflater *inflater)
{
    bool has_checkpoints = cache->checkpoints.spacing != 0;
    bool pins = !has_checkpoints &&
                (cache->seeking ? should_pin(cache, &inflater->packed) : cache->fits_all);
    const cached_block *stored = store(cache, block, view,
                                       pins          ? AS_PINNED
                                       : is_admitted ? AS_EVICTABLE
                                                     : IF_NEARLY_EMPTY);
    if (stored && stored->is_pinned) {
        cache->pinned_length += view->size;
        cache->pinned_packed += packed_size;
    }
    const cached_block *cached = find_block(cache, block);
    if (has_checkpoints) {
        const cached_block *next = find_block(cache, block + 1);
        if (!next || !next->is_pinned)
            vf_checkpoints_offer(&cache->checkpoints, inflater);
    } else if (cache->seeking && !cache->fits_all && (!cached || !cached->is_pinned)) {
        start_checkpoints(cache, inflater->packed.likely_length);
        vf_checkpoints_offer(&cache->checkpoints, inflater);
    }
}

#endif
