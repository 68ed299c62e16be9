#include "fs/page_cache.h"

#include "fs/old_file.h"

#if VF_HAS_UPDATES

#define MOST_GROUPS 1024
#define LONGEST_CACHED (2 * VF_PAGE_SIZE)

vf_page_cache vf_page_cache_start(const vfile_allocator *allocator, size_t *budget)
{
    size_t cost = sizeof(vf_page_group) + sizeof(vf_page_group *);
    size_t count = MOST_GROUPS;
    while (count * cost > *budget / 8 * 5)
        count /= 2;
    *budget -= count * cost;
    return (vf_page_cache){allocator, NULL, count};
}

void vf_page_cache_free(vf_page_cache *cache)
{
    for (size_t i = 0; cache->groups && i < cache->group_count; i++)
        vf_release(cache->allocator, cache->groups[i]);
    vf_release(cache->allocator, cache->groups);
}

/* Counts the pages of all old files in a row, give or take one for each file. */
static size_t place_of(const vf_origin *origin, uint64_t number)
{
    const vf_entry *entry = origin->entry;
    return (size_t)(entry->before.offset / VF_PAGE_SIZE + entry->first_checksum + number);
}

static vf_page_group **group_at(const vf_page_cache *cache, size_t place)
{
    return &cache->groups[place / VF_GROUP_PAGES & (cache->group_count - 1)];
}

static const uint8_t *find_page(const vf_page_cache *cache, const vf_origin *origin,
                                uint64_t number)
{
    size_t place = place_of(origin, number);
    const vf_page_group *group = cache->groups ? *group_at(cache, place) : NULL;
    size_t slot = place % VF_GROUP_PAGES;
    return group && group->entries[slot] == origin->entry && group->numbers[slot] == number
               ? group->bytes[slot]
               : NULL;
}

/* NULL without memory. */
static vf_page_group *make_group(vf_page_cache *cache, size_t place)
{
    if (!cache->groups)
        cache->groups =
            vf_allocate_zeroed(cache->allocator, cache->group_count * sizeof(vf_page_group *));
    if (!cache->groups)
        return NULL;
    vf_page_group **group = group_at(cache, place);
    if (!*group && (*group = vf_allocate(cache->allocator, sizeof **group)) != NULL)
        for (size_t slot = 0; slot < VF_GROUP_PAGES; slot++)
            (*group)->entries[slot] = NULL;
    return *group;
}

/* Reads on to the end of the group if the file is small. A small file is one stretch, so this fails
 * only where an exact read would. */
static vfile_status load_page(vf_page_group *group, const vf_origin *origin, uint64_t number,
                              uint64_t turn, vfile_error *error)
{
    uint64_t file_size = origin->entry->before.size;
    size_t slot = place_of(origin, number) % VF_GROUP_PAGES;
    size_t most = file_size <= VF_GROUP_PAGES * VF_PAGE_SIZE ? VF_GROUP_PAGES - slot : 1;
    size_t size = vf_min_size(file_size - number * VF_PAGE_SIZE, most * VF_PAGE_SIZE);
    vfile_status status = vf_old_file_read(origin, (uint8_t *)group->bytes + slot * VF_PAGE_SIZE,
                                           size, number * VF_PAGE_SIZE, turn, error);
    for (size_t i = 0; i * VF_PAGE_SIZE < size; i++) {
        group->entries[slot + i] = status == VFILE_OK ? origin->entry : NULL;
        group->numbers[slot + i] = number + i;
    }
    return status;
}

vfile_status vf_page_cache_read(vf_page_cache *cache, const vf_origin *origin, uint8_t *out,
                                size_t size, uint64_t offset, uint64_t turn, vfile_error *error)
{
    for (size_t count; size; out += count, offset += count, size -= count) {
        uint64_t number = offset / VF_PAGE_SIZE;
        const uint8_t *page = find_page(cache, origin, number);
        if (!page) {
            size_t place = place_of(origin, number);
            vf_page_group *group =
                cache->group_count && size <= LONGEST_CACHED ? make_group(cache, place) : NULL;
            if (!group)
                return vf_old_file_read(origin, out, size, offset, turn, error);
            VF_TRY(load_page(group, origin, number, turn, error));
            page = group->bytes[place % VF_GROUP_PAGES];
        }
        count = vf_min_size(VF_PAGE_SIZE - offset % VF_PAGE_SIZE, size);
        memcpy(out, page + offset % VF_PAGE_SIZE, count);
    }
    return VFILE_OK;
}

#endif
