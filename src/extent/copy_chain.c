/* The tree_depth fields form a Fenwick tree: that of extent n (from 1) is the greatest depth among
 * the last n & -n extents up to it. So the depth of a range takes O(log^2 n) to find. */
#include "extent/copy_chain.h"

#include "core/bounds.h"

#if VF_READS(BPS)

#define STORING_PIECE (4 * VF_KIB) /* the limit on look-ups is checked after each */

static size_t span_of(size_t number)
{
    return number & (~number + 1);
}

/* Among the extents [first, end). */
static uint8_t greatest_depth(const vf_extent *extents, size_t first, size_t end)
{
    uint8_t depth = 0;
    while (end > first) {
        bool takes_span = end - span_of(end) >= first;
        const vf_extent *last = &extents[end - 1];
        depth = (uint8_t)vf_max(depth, takes_span ? last->tree_depth : last->depth);
        end -= takes_span ? span_of(end) : 1;
    }
    return depth;
}

static void index_new_extents(vf_copy_chain *chain, vf_map *map)
{
    vf_extent *extents = map->extents.items;
    for (; chain->indexed < map->extents.count; chain->indexed++) {
        size_t at = chain->indexed;
        uint8_t before = greatest_depth(extents, at + 1 - span_of(at + 1), at);
        extents[at].tree_depth = (uint8_t)vf_max(before, extents[at].depth);
    }
}

/* If the copy's source lies within `from`, describes it in that extent's own terms. */
static bool redirect(vf_extent *copy, const vf_extent *from)
{
    uint64_t period = vf_min(copy->length, copy->start - copy->source);
    uint64_t skip = copy->source - from->start;
    if (copy->source < from->start || !vf_fits(skip, period, from->length))
        return false;
    if (from->kind != VF_FILL) {
        /* A source that ends before `from` begins does not run into itself, there or here. */
        bool is_periodic = period < copy->length ||
                           (from->kind == VF_RESULT && from->source + skip + period > from->start);
        if (is_periodic)
            return false;
    }
    copy->kind = from->kind;
    copy->is_pooled = from->is_pooled;
    copy->depth = from->depth;
    copy->source = from->source + (from->kind == VF_FILL ? 0 : skip);
    return true;
}

/* Ends a chain by reading the copy now and keeping its bytes. */
static vfile_status store(vf_copy_chain *chain, vf_map *map, vf_extent *copy, vfile_error *error)
{
    uint64_t period = copy->start - copy->source;
    size_t pool_start = map->pool.count;
    chain->stored_bytes += copy->length;
    bool is_affordable = chain->stored_bytes <= VF_MAX_STORED_COPIES;
    if (is_affordable && !vf_array_extend(&map->pool, map->allocator, copy->length, 1))
        return VF_NO_MEMORY(error);
    for (size_t done = 0, size = 0; is_affordable && done < copy->length; done += size) {
        uint8_t *out = (uint8_t *)map->pool.items + pool_start + done;
        uint64_t phase = done % period;
        size = vf_min_size(period - phase, vf_min_size(copy->length - done, STORING_PIECE));
        if (done < period)
            VF_TRY(vf_map_read(map, out, size, copy->source + phase, error));
        else
            memcpy(out, out - period, size);
        is_affordable = map->steps <= VF_MAX_COPY_STEPS + 16 * (uint64_t)map->extents.count;
    }
    if (!is_affordable)
        return VF_FAIL(error, VFILE_ERR_LIMIT, map->patch.file->name,
                       "too many copies are chained more than %u deep",
                       (unsigned)VF_MAX_COPY_DEPTH);
    *copy = (vf_extent){copy->start, pool_start, copy->length, VF_LITERAL, true, 0, 0};
    return VFILE_OK;
}

vfile_status vf_copy_chain_shorten(vf_copy_chain *chain, vf_map *map, vf_extent *copy,
                                   vfile_error *error)
{
    const vf_extent *extents = map->extents.items;
    size_t first = vf_extents_find(&map->extents, copy->source);
    if (first < map->extents.count && redirect(copy, &extents[first]))
        return VFILE_OK;
    if (!vf_map_allow_copies(map))
        return VF_NO_MEMORY(error);

    uint64_t source_end = vf_min(copy->source + copy->length, copy->start);
    /* The source has no more extents than bytes, which for most copies leaves little to search. */
    vf_array near = {(vf_extent *)map->extents.items + first,
                     vf_min_size(copy->length, map->extents.count - first), 0};
    size_t end = first + vf_extents_find(&near, source_end - 1);
    end += end < map->extents.count && extents[end].start < source_end;
    index_new_extents(chain, map);
    copy->depth = (uint8_t)(greatest_depth(extents, first, end) + 1);
    return copy->depth <= VF_MAX_COPY_DEPTH ? VFILE_OK : store(chain, map, copy, error);
}

#endif
