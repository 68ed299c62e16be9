#include "format/patr/marks.h"

#define FIRST_STRIDE_BITS 3

patr_marks vf_patr_marks_start(size_t budget)
{
    return (patr_marks){.budget = budget, .stride_bits = FIRST_STRIDE_BITS};
}

/* Makes room for one more mark: by growing, or else by keeping every other one. */
static void make_room(patr_marks *marks, const vfile_allocator *allocator)
{
    vf_array *places = &marks->places;
    size_t capacity = places->capacity ? 2 * places->capacity : 16;
    if ((places->capacity + capacity) * sizeof(patr_place) <= marks->budget &&
        vf_array_resize(places, allocator, capacity, sizeof(patr_place)))
        return;
    patr_place *items = places->items;
    places->count /= 2;
    for (size_t i = 0; i < places->count; i++)
        items[i] = items[2 * i + 1];
    marks->stride_bits++;
}

/* Mark i is the place of triple (i + 1) << stride_bits. */
void vf_patr_marks_note(patr_marks *marks, const patr_place *place,
                        const vfile_allocator *allocator)
{
    vf_array *places = &marks->places;
    if (place->triple != (uint64_t)(places->count + 1) << marks->stride_bits)
        return;
    if (places->count == places->capacity)
        make_room(marks, allocator);
    if (places->count < places->capacity && place->triple == (uint64_t)(places->count + 1)
                                                                 << marks->stride_bits)
        ((patr_place *)places->items)[places->count++] = *place;
}

patr_place vf_patr_marks_find(const patr_marks *marks, uint32_t offset)
{
    const patr_place *places = marks->places.items;
    size_t passed = 0;
    for (size_t count = marks->places.count + 1; count > 1; count -= count / 2)
        passed += places[passed + count / 2 - 1].new_offset <= offset ? count / 2 : 0;
    return passed ? places[passed - 1] : (patr_place){0};
}
