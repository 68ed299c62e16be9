/* First fit over a chain of blocks that tile the caller's buffer. */
#include "core/allocator.h"

static void *fixed_allocate(void *context, size_t size)
{
    size_t units = vf_fixed_units(size);
    for (vf_fixed_header *block = context; block && block->units; block += block->units) {
        if (block->taken)
            continue;
        while (!block[block->units].taken)
            block->units += block[block->units].units;
        if (block->units < units)
            continue;
        if (block->units > units)
            block[units] = (vf_fixed_header){block->units - units, false};
        *block = (vf_fixed_header){units, true};
        return block + 1;
    }
    return NULL;
}

static void fixed_release(void *context, void *block)
{
    (void)context;
    ((vf_fixed_header *)block - 1)->taken = false;
}

vfile_allocator vfile_fixed_allocator(void *buffer, size_t size)
{
    vfile_allocator allocator = {fixed_allocate, fixed_release, NULL};
    size_t padding = -(uintptr_t)buffer % _Alignof(vf_fixed_header);
    if (buffer && size >= padding + 2 * sizeof(vf_fixed_header)) {
        vf_fixed_header *first = (vf_fixed_header *)(void *)((char *)buffer + padding);
        size_t units = (size - padding) / sizeof(vf_fixed_header) - 1;
        first[0] = (vf_fixed_header){units, false};
        first[units] = (vf_fixed_header){0, true};
        allocator.context = first;
    }
    return allocator;
}
