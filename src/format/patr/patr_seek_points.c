#include "format/patr/patr_seek_points.h"

#if VF_READS(PATR) && VFILE_WITH_CACHE

#define FIRST_STRIDE_BITS 3 /* a point then takes a quarter of the room of its eight triples */

patr_seek_points vf_patr_seek_points_start(size_t budget)
{
    return (patr_seek_points){.budget = budget, .stride_bits = FIRST_STRIDE_BITS};
}

/* Makes room for one more point: by growing, or else by keeping every other one. */
static void make_room(patr_seek_points *points, const vfile_allocator *allocator)
{
    vf_array *places = &points->places;
    size_t capacity = places->capacity ? 2 * places->capacity : 16;
    if ((places->capacity + capacity) * sizeof(patr_place) <= points->budget &&
        vf_array_resize(places, allocator, capacity, sizeof(patr_place)))
        return;
    patr_place *items = places->items;
    places->count /= 2;
    for (size_t i = 0; i < places->count; i++)
        items[i] = items[2 * i + 1];
    points->stride_bits++;
}

/* Point i is the place of triple (i + 1) << stride_bits. */
void vf_patr_seek_points_note(patr_seek_points *points, const patr_place *place,
                              const vfile_allocator *allocator)
{
    vf_array *places = &points->places;
    if (place->triple != (uint64_t)(places->count + 1) << points->stride_bits)
        return;
    if (places->count == places->capacity)
        make_room(points, allocator);
    if (places->count < places->capacity && place->triple == (uint64_t)(places->count + 1)
                                                                 << points->stride_bits)
        ((patr_place *)places->items)[places->count++] = *place;
}

patr_place vf_patr_seek_points_find(const patr_seek_points *points, uint32_t offset)
{
    const patr_place *places = points->places.items;
    size_t passed = 0;
    for (size_t count = points->places.count + 1; count > 1; count -= count / 2)
        passed += places[passed + count / 2 - 1].new_offset <= offset ? count / 2 : 0;
    return passed ? places[passed - 1] : (patr_place){0};
}

#endif
