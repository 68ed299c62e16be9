/* Texts and other bytes that never move, and are released all at once. */
#ifndef VF_ARENA_H
#define VF_ARENA_H

#include "core/allocator.h"

/* All zeros is an empty arena. */
typedef struct vf_arena {
    struct vf_arena_chunk *chunks; /* the latest first */
    size_t left;                   /* bytes that are free in the latest */
    size_t size;                   /* bytes taken from all of them */
} vf_arena;

/* Zeros, at any alignment. NULL without memory. */
void *vf_arena_take(vf_arena *arena, const vfile_allocator *allocator, size_t size);

/* A copy of a text, or NULL without memory. */
const char *vf_arena_copy(vf_arena *arena, const vfile_allocator *allocator, const char *text);

void vf_arena_free(vf_arena *arena, const vfile_allocator *allocator);

#endif
