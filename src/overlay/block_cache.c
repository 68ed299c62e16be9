#include "overlay/block_cache.h"

#if VF_HAS_ROM_FORMATS || VF_READS(VCDIFF)

#define BLOCK_SIZE (4 * VF_KIB)
#define SHORT_READ (1 * VF_KIB)
#define MOST_SLOTS 64

typedef struct vf_cache_slot {
    uint64_t number; /* of the block + 1, or 0 */
    uint8_t *bytes;
} slot;

vf_block_cache vf_block_cache_start(vfile *file, const vfile_allocator *allocator, size_t *budget)
{
    size_t slot_cost = sizeof(slot) + BLOCK_SIZE;
    size_t count =
        vf_min_size(file->size / BLOCK_SIZE + 1, vf_min_size(*budget / 8 / slot_cost, MOST_SLOTS));
    /* A decoder beneath has buffers of its own, and would only be made to read ahead. */
    if (!VFILE_WITH_CACHE || file->data || !file->is_storage)
        count = 0;
    *budget -= count * slot_cost;
    return (vf_block_cache){file, allocator, NULL, count};
}

void vf_block_cache_free(vf_block_cache *cache)
{
    for (size_t i = 0; cache->slots && i < cache->slot_count; i++)
        vf_release(cache->allocator, cache->slots[i].bytes);
    vf_release(cache->allocator, cache->slots);
}

/* NULL on any failure, which an exact read will then meet or avoid. */
static const uint8_t *block_at(vf_block_cache *cache, uint64_t number)
{
    if (!cache->slots)
        cache->slots = vf_allocate_zeroed(cache->allocator, cache->slot_count * sizeof(slot));
    if (!cache->slots)
        return NULL;
    slot *place = &cache->slots[number % cache->slot_count];
    if (place->number == number + 1)
        return place->bytes;
    if (!place->bytes)
        place->bytes = vf_allocate(cache->allocator, BLOCK_SIZE);
    place->number = 0;
    if (!place->bytes || vf_read_padded(cache->file, place->bytes, BLOCK_SIZE, number * BLOCK_SIZE,
                                        NULL) != VFILE_OK)
        return NULL;
    place->number = number + 1;
    return place->bytes;
}

vfile_status vf_block_cache_read(vf_block_cache *cache, uint8_t *out, size_t size, uint64_t offset,
                                 vfile_error *error)
{
    size_t skip = (size_t)(offset % BLOCK_SIZE);
    bool is_cacheable = VFILE_WITH_CACHE && cache->slot_count && size <= SHORT_READ &&
                        skip + size <= BLOCK_SIZE && vf_fits(offset, size, cache->file->size);
    const uint8_t *block = is_cacheable ? block_at(cache, offset / BLOCK_SIZE) : NULL;
    if (!block)
        return vf_read(cache->file, out, size, offset, error);
    memcpy(out, block + skip, size);
    return VFILE_OK;
}

#endif
