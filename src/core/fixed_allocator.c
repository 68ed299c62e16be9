/* First fit over a chain of blocks that tile the caller's buffer. */
#include "core/allocator.h"

#include <stdbool.h>

/* Also the unit of size and alignment. The chain ends at a header of 0 units. */
typedef struct header {
    _Alignas(max_align_t) size_t units; /* this header included */
    bool taken;
} header;

static size_t units_for(size_t size)
{
    return 1 + size / sizeof(header) + (size % sizeof(header) != 0);
}

size_t vf_fixed_footprint(size_t size)
{
    return units_for(size) * sizeof(header);
}

static void *fixed_allocate(void *context, size_t size)
{
    size_t units = units_for(size);
    for (header *block = context; block && block->units; block += block->units) {
        if (block->taken)
            continue;
        while (!block[block->units].taken)
            block->units += block[block->units].units;
        if (block->units < units)
            continue;
        if (block->units > units)
            block[units] = (header){block->units - units, false};
        *block = (header){units, true};
        return block + 1;
    }
    return NULL;
}

static void fixed_release(void *context, void *block)
{
    (void)context;
    ((header *)block - 1)->taken = false;
}

vfile_allocator vfile_fixed_allocator(void *buffer, size_t size)
{
    vfile_allocator allocator = {fixed_allocate, fixed_release, NULL};
    size_t padding = -(uintptr_t)buffer % _Alignof(header);
    if (buffer && size >= padding + 2 * sizeof(header)) {
        header *first = (header *)(void *)((char *)buffer + padding);
        size_t units = (size - padding) / sizeof(header) - 1;
        first[0] = (header){units, false};
        first[units] = (header){0, true};
        allocator.context = first;
    }
    return allocator;
}
