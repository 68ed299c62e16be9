#include "core/arena.h"

#include "core/bytes.h"

#if !VF_IS_BARE

/* Chunks double between these sizes, so that a few names cost little and many waste little. */
#define SMALLEST_CHUNK ((size_t)256)
#define LARGEST_CHUNK (64 * VF_KIB)

typedef struct vf_arena_chunk {
    struct vf_arena_chunk *next;
    char bytes[]; /* taken from the end */
} chunk;

void *vf_arena_take(vf_arena *arena, const vfile_allocator *allocator, size_t size)
{
    if (size > arena->left || !arena->chunks) {
        size_t room =
            (size_t)vf_max(size, vf_min_size(arena->size + SMALLEST_CHUNK, LARGEST_CHUNK));
        chunk *added = vf_allocate(allocator, sizeof *added + room);
        if (!added)
            return NULL;
        added->next = arena->chunks;
        arena->chunks = added;
        arena->left = room;
    }
    arena->left -= size;
    arena->size += size;
    return memset(arena->chunks->bytes + arena->left, 0, size);
}

const char *vf_arena_copy(vf_arena *arena, const vfile_allocator *allocator, const char *text)
{
    size_t size = strlen(text) + 1;
    char *copy = vf_arena_take(arena, allocator, size);
    return copy ? memcpy(copy, text, size) : NULL;
}

void vf_arena_free(vf_arena *arena, const vfile_allocator *allocator)
{
    for (chunk *next; arena->chunks; arena->chunks = next) {
        next = arena->chunks->next;
        vf_release(allocator, arena->chunks);
    }
    *arena = (vf_arena){0};
}

#endif
