#include "core/allocator.h"

#include "core/build_options.h"
#include "core/bytes.h"
#include "core/error.h"

#if VFILE_WITH_MALLOC
#include <stdlib.h>

static void *heap_allocate(void *context, size_t size)
{
    (void)context;
    return malloc(size);
}

static void heap_release(void *context, void *block)
{
    (void)context;
    free(block);
}
#endif

/* The first release's fields. A later one copies only what the caller's struct holds. */
#define OLDEST_OPTIONS_SIZE (offsetof(vfile_options, flags) + sizeof(uint32_t))

vfile_status vf_options_resolve(vfile_options *resolved, const vfile_options *given,
                                vfile_error *error)
{
    /* The defaults name no allocator but malloc, so firmware need not carry them. */
    if (given ? given->struct_size < OLDEST_OPTIONS_SIZE : !VFILE_WITH_MALLOC)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL,
                       "options must start from VFILE_OPTIONS_INIT%s",
                       given ? "" : ", and name an allocator");
    if (!given || given->struct_size < sizeof *resolved)
        *resolved = (vfile_options)VFILE_OPTIONS_INIT;
    if (given) {
        memcpy(resolved, given, vf_min_size(given->struct_size, sizeof *resolved));
        resolved->struct_size = sizeof *resolved;
    }
    if (!VFILE_WITH_CACHE)
        resolved->cache_bytes = 0;
#if VFILE_WITH_MALLOC
    if (!resolved->allocator.allocate && !resolved->allocator.release)
        resolved->allocator = (vfile_allocator){heap_allocate, heap_release, NULL};
#endif
    if (!resolved->allocator.allocate || !resolved->allocator.release)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL, "the allocator needs both its functions");
    return VFILE_OK;
}

bool vf_is_malloc(const vfile_allocator *allocator)
{
#if VFILE_WITH_MALLOC
    return allocator->allocate == heap_allocate;
#else
    (void)allocator;
    return false;
#endif
}

void *vf_allocate(const vfile_allocator *allocator, size_t size)
{
    return allocator->allocate(allocator->context, size ? size : 1);
}

void *vf_allocate_zeroed(const vfile_allocator *allocator, size_t size)
{
    void *block = vf_allocate(allocator, size);
    return block ? memset(block, 0, size) : NULL;
}

void *vf_allocate_array(const vfile_allocator *allocator, size_t count, size_t item_size)
{
    return item_size && count > SIZE_MAX / item_size ? NULL
                                                     : vf_allocate(allocator, count * item_size);
}

void vf_release(const vfile_allocator *allocator, void *block)
{
    if (block)
        allocator->release(allocator->context, block);
}
