/* Writes, and resolving them into sorted disjoint extents. */
#ifndef VF_EXTENT_H
#define VF_EXTENT_H

#include "core/array.h"

/* Says what `source` is. */
typedef enum vf_extent_kind {
    VF_LITERAL,  /* where the bytes lie, in the pool or the patch */
    VF_XOR,      /* the same, for bytes to XOR into the original */
    VF_FILL,     /* the byte to repeat */
    VF_ORIGINAL, /* an offset in the original */
    VF_RESULT    /* an earlier offset in the result; the copy may run into itself */
} vf_extent_kind;

typedef struct vf_extent {
    uint64_t start;
    uint64_t source;
    uint32_t length;
    uint8_t kind;
    bool is_pooled;
    uint8_t depth;      /* VF_RESULT copies to follow before reaching bytes */
    uint8_t tree_depth; /* see copy_chain.c */
} vf_extent;

static inline uint64_t vf_extent_end(const vf_extent *extent)
{
    return extent->start + extent->length;
}

/* Replaces writes by the parts of them that no later write covers, in order of offset. Takes
 * O(n log n). Returns false without memory. */
bool vf_extents_resolve(vf_array *extents, const vfile_allocator *allocator);

/* The most that a fixed allocator spends on `count` writes while they are resolved. */
uint64_t vf_extents_footprint(uint64_t count);

/* The index of the first resolved extent that ends after `offset`, or else their number. */
size_t vf_extents_find(const vf_array *extents, uint64_t offset);

#endif
