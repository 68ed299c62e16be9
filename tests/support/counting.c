#include "support/counting.h"

#include <stdlib.h>

typedef union prefix {
    size_t size;
    max_align_t alignment;
} prefix;

static void *allocate(void *context, size_t size)
{
    counter *c = context;
    prefix *block = ++c->calls == c->fail_at ? NULL : malloc(sizeof *block + size);
    if (!block)
        return NULL;
    block->size = size;
    c->live += size;
    c->peak = c->live > c->peak ? c->live : c->peak;
    return block + 1;
}

static void release(void *context, void *pointer)
{
    prefix *block = (prefix *)pointer - 1;
    ((counter *)context)->live -= block->size;
    free(block);
}

vfile_allocator counting_allocator(counter *c)
{
    return (vfile_allocator){allocate, release, c};
}

vfile_options counted_options(counter *c, size_t cache_bytes)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    options.allocator = counting_allocator(c);
    options.cache_bytes = cache_bytes;
    return options;
}
