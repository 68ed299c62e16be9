/* A list is enough: a budget holds a few hundred checkpoints, and each use of one inflates tens of
 * kilobytes. */
#include "stream/checkpoints.h"

#include "stream/sparse.h"

#if VF_HAS_STREAMS && VFILE_WITH_CACHE

#define TYPICAL_COST (32 * VF_KIB)  /* of one, which is mostly DEFLATE's window */
#define LEAST_SPACING (32 * VF_KIB) /* any closer, and the decoded bytes would take less room */
#define TRIAL_SIZE 128 /* bytes that prove() compares; it holds them twice on the stack */

typedef struct vf_checkpoint {
    struct vf_checkpoint *next;
    uint64_t position;
    uint64_t packed_offset;
    size_t state_size;
    size_t cost;
    uint8_t coded[];
} checkpoint;

vf_checkpoints vf_checkpoints_start(size_t budget, uint64_t likely_length)
{
    uint64_t spacing = likely_length / (budget / TYPICAL_COST + 1);
    return (vf_checkpoints){NULL, vf_max(spacing, LEAST_SPACING), budget, false};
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

static void restore(const checkpoint *saved, vf_inflater *inflater)
{
    vf_sparse_decode(inflater->state, saved->coded, saved->state_size);
    vf_inflater_resume(inflater, saved->packed_offset, saved->position);
}

static void give_up(vf_checkpoints *checkpoints, const vfile_allocator *allocator)
{
    vf_checkpoints_free(checkpoints, allocator);
    checkpoints->spacing = UINT64_MAX;
}

/* No library promises that its state can be copied. So the first checkpoint is put to the test:
 * after a reset, it must give the bytes that the decoder gave when it carried straight on. */
static void prove(vf_checkpoints *checkpoints, const checkpoint *taken, vf_inflater *inflater)
{
    uint8_t bytes[2][TRIAL_SIZE];
    size_t sizes[2] = {TRIAL_SIZE, TRIAL_SIZE};
    vfile_status status = VFILE_OK;
    for (size_t i = 0; i < 2 && status == VFILE_OK; i++) {
        status = vf_inflater_read(inflater, bytes[i], &sizes[i], NULL);
        vf_inflater_rewind(inflater);
        restore(taken, inflater);
    }
    checkpoints->is_proven =
        status == VFILE_OK && sizes[0] == sizes[1] && memcmp(bytes[0], bytes[1], sizes[0]) == 0;
    if (checkpoints->is_proven)
        return;
    vf_inflater_rewind(inflater);
    give_up(checkpoints, inflater->allocator);
}

void vf_checkpoints_offer(vf_checkpoints *checkpoints, vf_inflater *inflater)
{
    if (!inflater->state || inflater->ended || inflater->may_grow ||
        !free_place(checkpoints, inflater->position))
        return;
    size_t state_size = inflater->decoder->live_size(inflater->state);
    size_t cost = sizeof(checkpoint) + vf_sparse_measure(inflater->state, state_size, SIZE_MAX);
    while (cost > checkpoints->budget && checkpoints->first)
        thin(checkpoints, inflater->allocator);
    if (cost > checkpoints->budget || state_size == 0) {
        give_up(checkpoints, inflater->allocator);
        return;
    }
    checkpoint **link = free_place(checkpoints, inflater->position);
    checkpoint *taken = link ? vf_allocate(inflater->allocator, cost) : NULL;
    if (!taken)
        return;
    *taken =
        (checkpoint){*link, inflater->position, vf_inflater_consumed(inflater), state_size, cost};
    vf_sparse_encode(taken->coded, inflater->state, state_size);
    checkpoints->budget -= cost;
    *link = taken;
    if (!checkpoints->is_proven)
        prove(checkpoints, taken, inflater);
}

void vf_checkpoints_restore(const vf_checkpoints *checkpoints, vf_inflater *inflater,
                            uint64_t position)
{
    const checkpoint *best = NULL;
    for (const checkpoint *c = checkpoints->first; c && c->position <= position; c = c->next)
        best = c;
    if (!best || (best->position <= inflater->position && inflater->position <= position))
        return;
    restore(best, inflater);
}

#endif
