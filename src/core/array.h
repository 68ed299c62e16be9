/* Growing and sorting arrays, on the caller's allocator. */
#ifndef VF_ARRAY_H
#define VF_ARRAY_H

#include "core/allocator.h"

#include <stdbool.h>

/* All zeros is an empty array. Every call on one array names the same item size. */
typedef struct vf_array {
    void *items;
    size_t count;
    size_t capacity;
} vf_array;

/* Sets the capacity, which must hold the items. A failure changes nothing. */
bool vf_array_resize(vf_array *array, const vfile_allocator *allocator, size_t capacity,
                     size_t item_size);

/* Adds `count` uninitialised items and returns the first, or NULL without memory. */
void *vf_array_extend(vf_array *array, const vfile_allocator *allocator, size_t count,
                      size_t item_size);

bool vf_array_append(vf_array *array, const vfile_allocator *allocator, const void *items,
                     size_t count, size_t item_size);

void vf_array_free(vf_array *array, const vfile_allocator *allocator);

typedef bool vf_precedes(const void *context, uint32_t a, uint32_t b);

/* Returns 0 .. count - 1 in stable order, for the caller to release, or NULL without memory.
 * qsort would allocate behind the caller's back and promises no O(n log n). */
uint32_t *vf_sorted_order(const vfile_allocator *allocator, size_t count, vf_precedes *precedes,
                          const void *context);

#endif
