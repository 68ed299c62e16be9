#include "core/array.h"

#include "core/bytes.h"

bool vf_array_resize(vf_array *array, const vfile_allocator *allocator, size_t capacity,
                     size_t item_size)
{
    void *items = vf_allocate_array(allocator, capacity, item_size);
    if (!items)
        return false;
    if (array->items)
        memcpy(items, array->items, array->count * item_size);
    vf_release(allocator, array->items);
    array->items = items;
    array->capacity = capacity;
    return true;
}

void *vf_array_extend(vf_array *array, const vfile_allocator *allocator, size_t count,
                      size_t item_size)
{
    if (count > SIZE_MAX / 2 - array->count)
        return NULL;
    size_t needed = array->count + count;
    if (needed > array->capacity || !array->items) {
        size_t capacity = (size_t)vf_max(vf_max(needed, 2 * array->count), 8);
        if (!vf_array_resize(array, allocator, capacity, item_size))
            return NULL;
    }
    array->count = needed;
    return (char *)array->items + (needed - count) * item_size;
}

bool vf_array_append(vf_array *array, const vfile_allocator *allocator, const void *items,
                     size_t count, size_t item_size)
{
    void *room = vf_array_extend(array, allocator, count, item_size);
    if (room && count)
        memcpy(room, items, count * item_size);
    return room != NULL;
}

void vf_array_free(vf_array *array, const vfile_allocator *allocator)
{
    vf_release(allocator, array->items);
    *array = (vf_array){0};
}

/* Merges the sorted runs order[0, half) and order[half, count). */
static void merge(uint32_t *order, size_t half, size_t count, uint32_t *spare,
                  vf_precedes *precedes, const void *context)
{
    if (!precedes(context, order[half], order[half - 1]))
        return;
    memcpy(spare, order, half * sizeof *order);
    for (size_t left = 0, right = half; left < half;) {
        size_t to = left + right - half;
        bool from_right = right < count && precedes(context, order[right], spare[left]);
        order[to] = from_right ? order[right++] : spare[left++];
    }
}

uint32_t *vf_sorted_order(const vfile_allocator *allocator, size_t count, vf_precedes *precedes,
                          const void *context)
{
    uint32_t *order = vf_allocate_array(allocator, count, sizeof *order);
    uint32_t *spare = order ? vf_allocate_array(allocator, count, sizeof *spare) : NULL;
    if (!spare) {
        vf_release(allocator, order);
        return NULL;
    }
    for (size_t i = 0; i < count; i++)
        order[i] = (uint32_t)i;
    for (size_t run = 1; run < count; run *= 2)
        for (size_t start = 0; start + run < count; start += 2 * run)
            merge(order + start, run, vf_min_size(count - start, 2 * run), spare, precedes,
                  context);
    vf_release(allocator, spare);
    return order;
}
