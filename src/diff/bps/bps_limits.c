#include "diff/bps/bps_limits.h"

#include "core/bounds.h"

static size_t count_commands(const vf_array *copies, uint32_t new_size)
{
    const vf_bps_copy *items = copies->items;
    size_t count = copies->count;
    uint32_t covered = 0;
    for (size_t i = 0; i < copies->count; covered = items[i++].end)
        count += items[i].start > covered;
    return count + (covered < new_size);
}

void vf_bps_limit_commands(vf_array *copies, uint32_t new_size, size_t most_commands)
{
    vf_bps_copy *items = copies->items;
    for (uint64_t shortest = 4; count_commands(copies, new_size) > most_commands;
         shortest += shortest / 4) {
        size_t kept = 0;
        for (size_t i = 0; i < copies->count; i++)
            if (items[i].end - items[i].start >= shortest)
                items[kept++] = items[i];
        copies->count = kept;
    }
}

/* The depths of the copies so far, in a segment tree: node n holds the greater of 2n and 2n + 1,
 * and the leaves begin at `capacity`. */
typedef struct depths {
    uint8_t *nodes;
    size_t capacity;
} depths;

static void set_depth(const depths *tree, size_t number, uint8_t depth)
{
    for (size_t node = tree->capacity + number; node && tree->nodes[node] < depth; node /= 2)
        tree->nodes[node] = depth;
}

/* Among the copies [first, end). */
static uint8_t deepest(const depths *tree, size_t first, size_t end)
{
    uint64_t depth = 0;
    for (first += tree->capacity, end += tree->capacity; first < end; first /= 2, end /= 2) {
        if (first % 2)
            depth = vf_max(depth, tree->nodes[first++]);
        if (end % 2)
            depth = vf_max(depth, tree->nodes[--end]);
    }
    return (uint8_t)depth;
}

/* How many of the copies end at or before `at`. */
static size_t count_before(const vf_array *copies, uint32_t at)
{
    const vf_bps_copy *items = copies->items;
    size_t low = 0;
    for (size_t count = copies->count; count; count /= 2)
        low += items[low + count / 2].end <= at ? count - count / 2 : 0;
    return low;
}

static uint8_t depth_of(const depths *tree, const vf_array *earlier, const vf_bps_copy *copy)
{
    const vf_bps_copy *items = earlier->items;
    uint32_t from_end = vf_bps_from_end(copy);
    size_t end = count_before(earlier, from_end);
    end += end < earlier->count && items[end].start < from_end;
    return (uint8_t)(deepest(tree, count_before(earlier, copy->from), end) + 1);
}

bool vf_bps_cut_chains(const vf_array *copies, vf_array *cut, bool *was_deeper,
                       const vfile_allocator *allocator)
{
    depths tree = {vf_allocate_zeroed(allocator, 2 * copies->count), copies->count};
    bool ok = tree.nodes && vf_array_resize(cut, allocator, copies->count, sizeof(vf_bps_copy));
    *was_deeper = false;
    for (size_t i = 0; ok && i < copies->count; i++) {
        vf_bps_copy copy = ((const vf_bps_copy *)copies->items)[i];
        uint8_t depth = copy.side == VF_BPS_NEW ? depth_of(&tree, cut, &copy) : 0;
        if (depth > VF_MAX_COPY_DEPTH) {
            /* A copy that runs into itself needs only its first period as literals. */
            uint32_t period = copy.start - copy.from;
            *was_deeper = true;
            if (period >= copy.end - copy.start)
                continue;
            copy = vf_bps_rest(copy, copy.start + period);
            depth = 1;
        }
        set_depth(&tree, cut->count, depth);
        ((vf_bps_copy *)cut->items)[cut->count++] = copy;
    }
    vf_release(allocator, tree.nodes);
    return ok;
}
