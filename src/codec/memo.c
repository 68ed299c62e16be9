#include "codec/memo.h"

#include "codec/squeeze.h"

/* A straight read may never come back, so it keeps only this and a 512th of what it has decoded:
 * enough for a short stream, or for every edit in a sparse one. */
#define STRAIGHT_ALLOWANCE (192 * VF_KIB)
#define STRAIGHT_SHARE 512

typedef struct kept_block {
    uint8_t *bytes;         /* NULL if all zeros */
    uint32_t size;          /* 0 if not kept */
    uint16_t squeezed_size; /* 0 if kept as it is */
} kept_block;

vf_memo *vf_memo_create(const vfile_allocator *allocator, size_t budget, uint64_t likely_length)
{
    vf_memo *memo = vf_allocate_zeroed(allocator, sizeof *memo);
    if (!memo)
        return NULL;
    memo->allocator = allocator;
    memo->budget = budget - sizeof *memo;
    memo->fits_all = likely_length <= memo->budget - memo->budget / 32; /* the rest is the table */
    return memo;
}

void vf_memo_destroy(vf_memo *memo)
{
    for (size_t i = 0; i < memo->blocks.count; i++)
        vf_release(memo->allocator, ((kept_block *)memo->blocks.items)[i].bytes);
    vf_array_free(&memo->blocks, memo->allocator);
    vf_checkpoints_free(&memo->checkpoints, memo->allocator);
    vf_release(memo->allocator, memo);
}

static kept_block *kept(const vf_memo *memo, uint64_t block)
{
    kept_block *blocks = memo->blocks.items;
    return block < memo->blocks.count && blocks[block].size ? &blocks[block] : NULL;
}

bool vf_memo_recall(vf_memo *memo, uint64_t block, uint64_t start, uint8_t *buffer, vf_view *view)
{
    /* Entering the same part again is how a small buffer gets through it. */
    memo->seeking |= block != memo->next_in_sequence && block + 1 != memo->next_in_sequence;
    memo->next_in_sequence = block + 1;

    const kept_block *found = kept(memo, block);
    if (!found)
        return false;
    if (found->squeezed_size)
        vf_unsqueeze(buffer, found->bytes, found->size);
    *view = (vf_view){found->squeezed_size ? buffer : found->bytes, start, found->size};
    return true;
}

bool vf_memo_missed(vf_memo *memo, uint64_t block)
{
    bool again = false;
    for (size_t i = 0; i < VF_COUNT(memo->misses); i++)
        again |= memo->misses[i] == block + 1;
    memo->misses[memo->miss_count++ % VF_COUNT(memo->misses)] = block + 1;
    return memo->seeking && (again || memo->fits_all);
}

/* Squeezed blocks stay: they cost little, and save as much as any. */
static void evict_one(vf_memo *memo)
{
    kept_block *blocks = memo->blocks.items;
    kept_block *victim;
    do
        victim = &blocks[memo->hand++ % memo->blocks.count];
    while (!victim->bytes || victim->squeezed_size);
    vf_release(memo->allocator, victim->bytes);
    memo->spent -= victim->size;
    memo->evictable--;
    *victim = (kept_block){0};
}

static bool has_room(vf_memo *memo, uint64_t size, bool may_evict)
{
    while (may_evict && memo->evictable && size > memo->budget - memo->spent)
        evict_one(memo);
    return size <= memo->budget - memo->spent;
}

static kept_block *slot_for(vf_memo *memo, uint64_t block, bool may_evict)
{
    vf_array *blocks = &memo->blocks;
    if (block >= blocks->capacity) {
        size_t before = blocks->capacity;
        uint64_t capacity = vf_max(block + 16, before + before / 2);
        if (!has_room(memo, capacity * sizeof(kept_block), may_evict) ||
            !vf_array_resize(blocks, memo->allocator, (size_t)capacity, sizeof(kept_block)))
            return NULL;
        memo->spent += (blocks->capacity - before) * sizeof(kept_block);
    }
    kept_block *slots = blocks->items;
    while (blocks->count <= block)
        slots[blocks->count++] = (kept_block){0};
    return &slots[block];
}

typedef enum keeping {
    IF_SPARSE,
    IF_ROOM,
    AT_THE_COST_OF_OTHERS
} keeping;

static void keep(vf_memo *memo, uint64_t block, const vf_view *view, keeping when)
{
    if (view->size == 0 || kept(memo, block))
        return;
    size_t cost = 0;
    bool is_sparse = true;
    if (view->bytes) {
        size_t squeezed_size = vf_squeeze(NULL, view->bytes, view->size, view->size / 16);
        is_sparse = squeezed_size <= view->size / 16;
        cost = is_sparse ? squeezed_size : view->size;
    }
    uint64_t allowance = STRAIGHT_ALLOWANCE + view->start / STRAIGHT_SHARE;
    if ((!is_sparse && when == IF_SPARSE) ||
        (cost && !memo->seeking && memo->spent + cost > allowance))
        return;

    bool may_evict = is_sparse || when == AT_THE_COST_OF_OTHERS;
    kept_block *slot = slot_for(memo, block, may_evict);
    if (!slot || !has_room(memo, cost, may_evict))
        return;
    uint8_t *bytes = cost ? vf_allocate(memo->allocator, cost) : NULL;
    if (cost && !bytes)
        return;
    if (!is_sparse) {
        memcpy(bytes, view->bytes, cost);
        memo->evictable++;
    } else if (bytes) {
        (void)vf_squeeze(bytes, view->bytes, view->size, SIZE_MAX);
    }
    memo->spent += cost;
    *slot = (kept_block){bytes, (uint32_t)view->size, is_sparse ? (uint16_t)cost : 0};
}

void vf_memo_keep(vf_memo *memo, uint64_t block, const vf_view *view)
{
    keep(memo, block, view, AT_THE_COST_OF_OTHERS);
}

/* Hands most of the unspent budget to checkpoints, when they are first needed. */
static void fund_checkpoints(vf_memo *memo, uint64_t likely_length)
{
    size_t share = (memo->budget - memo->spent) / 8 * 7;
    memo->checkpoints = vf_checkpoints_start(share, likely_length);
    memo->budget -= share;
}

void vf_memo_learn(vf_memo *memo, uint64_t block, const vf_view *view, bool wanted,
                   const vf_inflater *inflater)
{
    keep(memo, block, view, wanted ? AT_THE_COST_OF_OTHERS : memo->fits_all ? IF_ROOM : IF_SPARSE);
    /* Checkpoints serve a reader who seeks, in a stream that cannot be kept. */
    bool is_funded = memo->checkpoints.spacing != 0;
    if (!is_funded && memo->seeking && !memo->fits_all && !kept(memo, block))
        fund_checkpoints(memo, inflater->packed.likely_length);
    if (is_funded)
        vf_checkpoints_offer(&memo->checkpoints, inflater);
}
