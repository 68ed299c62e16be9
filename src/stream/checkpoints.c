/* A list is enough: a budget holds a few hundred checkpoints, and each use of one inflates tens of
 * kilobytes. */
#include "stream/checkpoints.h"

#include "stream/zero_rle.h"

#if VF_HAS_STREAMS && VFILE_WITH_CACHE

#define TYPICAL_COST (32 * VF_KIB)
#define LEAST_SPACING (32 * VF_KIB)

typedef struct vf_checkpoint {
    struct vf_checkpoint *next;
    uint64_t position;
    uint64_t packed_offset;
    size_t state_size;
    size_t cost;
    uint8_t rle[];
} checkpoint;

vf_checkpoints vf_checkpoints_start(size_t budget, uint64_t likely_length)
{
    uint64_t spacing = likely_length / (budget / TYPICAL_COST + 1);
    return (vf_checkpoints){NULL, vf_max(spacing, LEAST_SPACING), budget};
}

static void drop(vf_checkpoints *checkpoints, checkpoint **link, const vfile_allocator *allocator)
{
    checkpoint *dropped = *link;
    *link = dropped->next;
    checkpoints->budget += dropped->cost;
    vf_release(allocator, dropped);
}

void vf_checkpoints_free(vf_checkpoints *checkpoints, const vfile_allocator *allocator)
{
    while (checkpoints->first)
        drop(checkpoints, &checkpoints->first, allocator);
}

/* Drops the checkpoint that leaves the smallest gap, and widens the spacing so that the gap is not
 * filled again. */
static void thin(vf_checkpoints *checkpoints, const vfile_allocator *allocator)
{
    checkpoint **victim = &checkpoints->first;
    uint64_t smallest = UINT64_MAX;
    uint64_t previous = 0;
    for (checkpoint **link = victim; (*link)->next; link = &(*link)->next) {
        uint64_t gap = (*link)->next->position - previous;
        if (gap < smallest) {
            smallest = gap;
            victim = link;
        }
        previous = (*link)->position;
    }
    uint64_t spacing = smallest == UINT64_MAX ? 2 * checkpoints->spacing : smallest / 4 * 3;
    checkpoints->spacing = vf_max(checkpoints->spacing, spacing);
    drop(checkpoints, victim, allocator);
}

/* Where a checkpoint at `position` belongs, or NULL if it would crowd its neighbours. */
static checkpoint **free_place(vf_checkpoints *checkpoints, uint64_t position)
{
    checkpoint **link = &checkpoints->first;
    uint64_t previous = 0;
    for (; *link && (*link)->position <= position; link = &(*link)->next)
        previous = (*link)->position;
    bool is_crowded = position - previous < checkpoints->spacing ||
                      (*link && (*link)->position - position < checkpoints->spacing / 2);
    return is_crowded ? NULL : link;
}

void vf_checkpoints_offer(vf_checkpoints *checkpoints, const vf_inflater *inflater)
{
    /* A guessed window may yet be swapped for a decoder at another address. */
    if (!inflater->state || inflater->ended || inflater->packed.window_is_guess ||
        !free_place(checkpoints, inflater->position))
        return;
    size_t state_size = inflater->decoder->live_size(inflater->state);
    size_t cost =
        sizeof(checkpoint) + vf_zero_rle_encode(NULL, inflater->state, state_size, SIZE_MAX);
    while (cost > checkpoints->budget && checkpoints->first)
        thin(checkpoints, inflater->allocator);
    if (cost > checkpoints->budget) {
        checkpoints->spacing = UINT64_MAX; /* not even one fits */
        return;
    }
    checkpoint **link = free_place(checkpoints, inflater->position);
    checkpoint *taken = link ? vf_allocate(inflater->allocator, cost) : NULL;
    if (!taken)
        return;
    *taken = (checkpoint){*link, inflater->position, inflater->fetched - inflater->pending_size,
                          state_size, cost};
    (void)vf_zero_rle_encode(taken->rle, inflater->state, state_size, SIZE_MAX);
    checkpoints->budget -= cost;
    *link = taken;
}

void vf_checkpoints_approach(const vf_checkpoints *checkpoints, vf_inflater *inflater,
                             uint64_t position)
{
    const checkpoint *best = NULL;
    for (const checkpoint *c = checkpoints->first; c && c->position <= position; c = c->next)
        best = c;
    if (!best || (best->position <= inflater->position && inflater->position <= position))
        return;
    vf_zero_rle_decode(inflater->state, best->rle, best->state_size);
    vf_inflater_resume(inflater, best->packed_offset, best->position);
}

#endif
