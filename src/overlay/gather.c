#include "overlay/gather.h"

#if VFILE_WITH_CACHE

#define INDEX_BITS 11
#define MOST_COPIES ((size_t)1 << INDEX_BITS)
#define LEAST_COPIES 16

/* Reading over a gap, or copying a long piece twice, must cost less than the call that it saves. */
#define WIDEST_GAP (6 * VF_KIB)
#define LONGEST_SHARED (16 * VF_KIB)

typedef struct vf_gather_copy {
    uint8_t *out;
    size_t size;
} copy;

/* A copy's offset in the file, above its index. Two arrays of these follow the copies. */
typedef uint64_t sort_key;

#define COPY_COST (sizeof(copy) + 2 * sizeof(sort_key))

static uint64_t offset_of(sort_key key)
{
    return key >> INDEX_BITS;
}

static const copy *copy_of(const vf_gather *gather, sort_key key)
{
    return &gather->copies[key % MOST_COPIES];
}

static sort_key *keys_of(const vf_gather *gather)
{
    return (void *)(gather->copies + gather->capacity);
}

vf_gather vf_gather_start(vfile *file, const vfile_allocator *allocator, size_t *budget)
{
    vf_gather gather = {.file = file, .allocator = allocator};
    size_t half = vf_clamp(*budget / 16, 64 * VF_KIB);
    if (file->data || half / COPY_COST < LEAST_COPIES || file->size > offset_of(UINT64_MAX))
        return gather;
    gather.capacity = vf_clamp(half / COPY_COST, MOST_COPIES);
    /* A decoder beneath would have to decode the gaps. It gains by the order alone. */
    gather.buffer_size = file->is_source ? vf_clamp(file->size, half) : 0;
    *budget -= gather.capacity * COPY_COST + gather.buffer_size;
    return gather;
}

void vf_gather_free(vf_gather *gather)
{
    vf_release(gather->allocator, gather->copies);
    vf_release(gather->allocator, gather->buffer);
}

vfile_status vf_gather_add(vf_gather *gather, uint8_t *out, size_t size, uint64_t offset,
                           vfile_error *error)
{
    if (gather->capacity && !gather->copies)
        gather->copies = vf_allocate(gather->allocator, gather->capacity * COPY_COST);
    if (!gather->copies || size == 0 || !vf_fits(offset, size, gather->file->size)) {
        vfile_status status = vf_read(gather->file, out, size, offset, error);
        if (status != VFILE_OK)
            vf_gather_cancel(gather);
        return status;
    }
    if (gather->count == gather->capacity)
        VF_TRY(vf_gather_flush(gather, error));
    keys_of(gather)[gather->count] = offset << INDEX_BITS | gather->count;
    gather->copies[gather->count++] = (copy){out, size};
    return VFILE_OK;
}

/* A merge sort between two arrays, which returns the one that it ends in. Offsets are as good as
 * random, so it chooses by arithmetic where a branch would be mispredicted. */
static const sort_key *sort(sort_key *from, sort_key *to, size_t count)
{
    for (size_t width = 1; width < count; width *= 2) {
        for (size_t at = 0; at < count;) {
            size_t left = at;
            size_t middle = vf_clamp(at + width, count);
            size_t right = middle;
            size_t end = vf_clamp(middle + width, count);
            while (left < middle && right < end) {
                bool takes_left = from[left] < from[right];
                to[at++] = takes_left ? from[left] : from[right];
                left += takes_left;
                right += !takes_left;
            }
            for (size_t rest = left < middle ? left : right; at < end;)
                to[at++] = from[rest++];
        }
        sort_key *sorted = to;
        to = from;
        from = sorted;
    }
    return from;
}

/* How many copies, from the first on, one read should serve. Stores where that read ends. */
static size_t count_neighbours(const vf_gather *gather, const sort_key *keys, size_t count,
                               uint64_t *end)
{
    uint64_t start = offset_of(keys[0]);
    size_t taken = 0;
    for (*end = start; taken < count; taken++) {
        uint64_t offset = offset_of(keys[taken]);
        size_t size = copy_of(gather, keys[taken])->size;
        if (offset > *end + WIDEST_GAP || size > LONGEST_SHARED ||
            offset + size - start > gather->buffer_size)
            break;
        *end = vf_max(*end, offset + size);
    }
    return taken ? taken : 1;
}

/* A failure may lie in a gap, so it is left for the exact reads to meet or avoid. */
static bool read_together(vf_gather *gather, const sort_key *keys, size_t count, uint64_t end)
{
    uint64_t start = offset_of(keys[0]);
    if (!gather->buffer)
        gather->buffer = vf_allocate(gather->allocator, gather->buffer_size);
    if (!gather->buffer ||
        vf_read(gather->file, gather->buffer, (size_t)(end - start), start, NULL) != VFILE_OK)
        return false;
    for (size_t i = 0; i < count; i++) {
        const copy *c = copy_of(gather, keys[i]);
        memcpy(c->out, gather->buffer + (offset_of(keys[i]) - start), c->size);
    }
    return true;
}

vfile_status vf_gather_flush(vf_gather *gather, vfile_error *error)
{
    size_t left = gather->count;
    if (left == 0)
        return VFILE_OK;
    gather->count = 0;
    const sort_key *keys = sort(keys_of(gather), keys_of(gather) + gather->capacity, left);
    for (size_t count; left; keys += count, left -= count) {
        uint64_t end;
        count = count_neighbours(gather, keys, left, &end);
        if (count > 1 && read_together(gather, keys, count, end))
            continue;
        for (size_t i = 0; i < count; i++) {
            const copy *c = copy_of(gather, keys[i]);
            VF_TRY(vf_read(gather->file, c->out, c->size, offset_of(keys[i]), error));
        }
    }
    return VFILE_OK;
}

#endif
