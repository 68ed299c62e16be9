#include "extent/extent.h"

#include "core/bytes.h"

#if VF_HAS_ROM_FORMATS

#define SEARCH_WAYS 8

/* Moves along the result, with a heap of the writes that have begun. The latest is on top; those
 * that have ended are dropped only when they surface. */
typedef struct sweep {
    const vf_extent *writes;
    const uint32_t *by_start;
    size_t count;
    uint32_t *heap;
    size_t heap_size;
} sweep;

static void push(sweep *s, uint32_t write)
{
    size_t at = s->heap_size++;
    for (; at && s->heap[(at - 1) / 2] < write; at = (at - 1) / 2)
        s->heap[at] = s->heap[(at - 1) / 2];
    s->heap[at] = write;
}

static void pop(sweep *s)
{
    uint32_t moved = s->heap[--s->heap_size];
    size_t at = 0;
    for (size_t child = 1; child < s->heap_size; at = child, child = 2 * at + 1) {
        if (child + 1 < s->heap_size && s->heap[child + 1] > s->heap[child])
            child++;
        if (s->heap[child] < moved)
            break;
        s->heap[at] = s->heap[child];
    }
    s->heap[at] = moved;
}

/* Returns the number of extents, and stores them if `out` is given. */
static size_t run_sweep(sweep *s, vf_extent *out)
{
    size_t begun = 0;
    size_t found = 0;
    uint64_t offset = 0;
    const vf_extent *previous = NULL;
    while (begun < s->count || s->heap_size) {
        if (!s->heap_size)
            offset = s->writes[s->by_start[begun]].start;
        while (begun < s->count && s->writes[s->by_start[begun]].start == offset)
            push(s, s->by_start[begun++]);

        const vf_extent *top = &s->writes[s->heap[0]];
        uint64_t end = vf_extent_end(top);
        if (begun < s->count)
            end = vf_min(end, s->writes[s->by_start[begun]].start);
        found += top != previous;
        if (out) {
            vf_extent *extent = &out[found - 1];
            if (top != previous) {
                *extent = *top;
                extent->start = offset;
                extent->source += top->kind == VF_FILL ? 0 : offset - top->start;
            }
            extent->length = (uint32_t)(end - extent->start);
        }
        previous = top;
        offset = end;
        while (s->heap_size && vf_extent_end(&s->writes[s->heap[0]]) <= offset)
            pop(s);
    }
    return found;
}

static bool starts_before(const void *context, uint32_t a, uint32_t b)
{
    const vf_extent *writes = context;
    return writes[a].start < writes[b].start;
}

static bool is_resolved(const vf_extent *writes, size_t count)
{
    for (size_t i = 1; i < count; i++)
        if (writes[i].start < vf_extent_end(&writes[i - 1]))
            return false;
    return true;
}

/* Many patches write in order but for a header or a checksum, which comes last. Unless that write
 * covers only a part of another, it just has to be moved to its place. */
static bool insert_last(vf_array *extents)
{
    vf_extent *writes = extents->items;
    vf_array others = {writes, extents->count - 1, 0};
    vf_extent last = writes[others.count];
    size_t first = vf_extents_find(&others, last.start);
    size_t end = vf_extents_find(&others, vf_extent_end(&last));
    if ((first < others.count && writes[first].start < last.start) ||
        (end < others.count && writes[end].start < vf_extent_end(&last)))
        return false;
    memmove(writes + first + 1, writes + end, (others.count - end) * sizeof *writes);
    writes[first] = last;
    extents->count -= end - first;
    return true;
}

bool vf_extents_resolve(vf_array *extents, const vfile_allocator *allocator)
{
    if (extents->count == 0 ||
        (is_resolved(extents->items, extents->count - 1) && insert_last(extents)))
        return true;
    uint32_t *by_start = vf_sorted_order(allocator, extents->count, starts_before, extents->items);
    uint32_t *heap = by_start ? vf_allocate_array(allocator, extents->count, sizeof *heap) : NULL;
    vf_extent *resolved = NULL;
    if (heap) {
        sweep s = {extents->items, by_start, extents->count, heap, 0};
        size_t count = run_sweep(&s, NULL);
        resolved = vf_allocate_array(allocator, count, sizeof *resolved);
        if (resolved) {
            (void)run_sweep(&s, resolved);
            vf_array_free(extents, allocator);
            *extents = (vf_array){resolved, count, count};
        }
    }
    vf_release(allocator, heap);
    vf_release(allocator, by_start);
    return resolved != NULL;
}

uint64_t vf_extents_footprint(uint64_t count)
{
    /* The writes, two lists of indices, and at most two extents for each write. */
    return count * (3 * sizeof(vf_extent) + 2 * sizeof(uint32_t)) + 4 * vf_fixed_footprint(1);
}

size_t vf_extents_find(const vf_array *extents, uint64_t offset)
{
    const vf_extent *items = extents->items;
    if (extents->count == 0)
        return 0;
    size_t last_begun = 0;
    size_t count = extents->count;
    /* A probe is likely to miss the processor's cache, and several can wait at once. */
    while (count >= SEARCH_WAYS) {
        size_t step = count / SEARCH_WAYS;
        size_t passed = 0;
        for (size_t way = 1; way < SEARCH_WAYS; way++)
            passed += items[last_begun + way * step].start <= offset;
        last_begun += passed * step;
        count -= (SEARCH_WAYS - 1) * step;
    }
    for (; count > 1; count -= count / 2)
        last_begun += items[last_begun + count / 2].start <= offset ? count / 2 : 0;
    return last_begun + (vf_extent_end(&items[last_begun]) <= offset);
}

#endif
