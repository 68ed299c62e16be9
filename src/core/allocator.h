/* Options, and allocation through the caller's allocator. */
#ifndef VF_ALLOCATOR_H
#define VF_ALLOCATOR_H

#include "core/build_options.h"

#include <stdbool.h>
#include <vfile/vfile.h>

/* Completes the caller's options, which may be NULL or from another release. */
vfile_status vf_options_resolve(vfile_options *resolved, const vfile_options *given,
                                vfile_error *error);

/* Whether the caller left memory to malloc, so that another library may take it from there too. */
bool vf_is_malloc(const vfile_allocator *allocator);

void *vf_allocate(const vfile_allocator *allocator, size_t size);
void *vf_allocate_zeroed(const vfile_allocator *allocator, size_t size);
/* NULL if the product overflows. */
void *vf_allocate_array(const vfile_allocator *allocator, size_t count, size_t item_size);
void vf_release(const vfile_allocator *allocator, void *block);

/* On some processors, AMD's Zen 3 among them, the kernel copies seven times more slowly to a buffer
 * that starts 1 to 31 bytes further into its page than the file's offset does, and glibc starts
 * every large block at 16. So a buffer for long reads has this many bytes to spare. */
#define VF_READ_ALIGNMENT ((size_t)64)

/* Whether a read to `out` would be such a slow one. */
static inline bool vf_is_out_of_step(const uint8_t *out, uint64_t offset)
{
#if defined(__x86_64__) || defined(_M_X64)
    return ((uintptr_t)out - offset - 1) % 4096 < 31;
#else
    (void)out, (void)offset;
    return false;
#endif
}

/* The first place from `block` on that is in step with `offset` in a file. */
static inline uint8_t *vf_align_for_read(uint8_t *block, uint64_t offset)
{
    return block + ((size_t)offset - (uintptr_t)block) % VF_READ_ALIGNMENT;
}

/* Starts each block of a fixed allocator, and is its unit of size and alignment. */
typedef struct vf_fixed_header {
    _Alignas(max_align_t) size_t units; /* this header included; 0 ends the chain */
    bool taken;
} vf_fixed_header;

static inline size_t vf_fixed_units(size_t size)
{
    return 1 + size / sizeof(vf_fixed_header) + (size % sizeof(vf_fixed_header) != 0);
}

/* What a block of `size` bytes takes out of a fixed allocator's buffer. */
static inline size_t vf_fixed_footprint(size_t size)
{
    return vf_fixed_units(size) * sizeof(vf_fixed_header);
}

#endif
