#include "overlay/gather.h"

#include "cache/shares.h"
#include "source/file_source.h"

#if VFILE_WITH_CACHE

#define INDEX_BITS 13 /* leaves a sort key room for files of 2 PiB */
#define MOST_COPIES ((size_t)1 << INDEX_BITS)
#define FEW_COPIES 32 /* up to here, insertion sorts faster than a pass for each digit */
#define DIGIT_BITS 7  /* keeps a pass's counters to 256 bytes of stack */

/* Reading over a gap, or copying a long piece twice, must cost less than the call that it saves. */
#define WIDEST_GAP (6 * VF_KIB)
#define LONGEST_SHARED (16 * VF_KIB)
/* Another patch must make the gaps, and reads gaps of its own to do so. If they may add only this
 * fraction to the bytes that are wanted, 128 patches ask for at most seven times as many. */
#define GAP_SHARE 64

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

vf_gather vf_gather_start(vfile *file, const vfile_allocator *allocator, size_t copies,
                          size_t *budget)
{
    vf_gather gather = {.file = file, .allocator = allocator};
    size_t for_list = vf_share_of(*budget, VF_SHARE_GATHER_LIST);
    if (file->data || file->size > offset_of(UINT64_MAX) || for_list < 2 * COPY_COST)
        return gather;
    gather.capacity = vf_min_size(copies, vf_min_size(for_list / COPY_COST, MOST_COPIES));
    gather.buffer_size = vf_min_size(file->size, vf_share_of(*budget, VF_SHARE_GATHER_BUFFER));
    *budget -= gather.capacity * COPY_COST + gather.buffer_size + VF_READ_ALIGNMENT;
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

static void insertion_sort(sort_key *keys, size_t count)
{
    for (size_t i = 1; i < count; i++) {
        sort_key key = keys[i];
        size_t at = i;
        for (; at && keys[at - 1] > key; at--)
            keys[at] = keys[at - 1];
        keys[at] = key;
    }
}

/* One pass of a radix sort. Offsets are as good as random, so comparing them would be slow. */
static void sort_by_digit(sort_key *to, const sort_key *from, size_t count, unsigned shift)
{
    uint16_t starts[1 << DIGIT_BITS] = {0};
    for (size_t i = 0; i < count; i++)
        starts[(from[i] >> shift) % VF_COUNT(starts)]++;
    for (size_t digit = 0, total = 0; digit < VF_COUNT(starts); digit++) {
        size_t share = starts[digit];
        starts[digit] = (uint16_t)total;
        total += share;
    }
    for (size_t i = 0; i < count; i++)
        to[starts[(from[i] >> shift) % VF_COUNT(starts)]++] = from[i];
}

static const sort_key *sort_by_offset(const vf_gather *gather, size_t count)
{
    sort_key *keys = keys_of(gather);
    sort_key *spare = keys + gather->capacity;
    if (count <= FEW_COPIES) {
        insertion_sort(keys, count);
        return keys;
    }
    for (unsigned done = 0; gather->file->size >> done; done += DIGIT_BITS) {
        sort_key *sorted = spare;
        sort_by_digit(sorted, keys, count, INDEX_BITS + done);
        spare = keys;
        keys = sorted;
    }
    return keys;
}

/* How many bytes of gaps a flush may read in all. */
static uint64_t gap_allowance(const vf_gather *gather, size_t count)
{
    if (gather->file->is_storage)
        return UINT64_MAX;
    uint64_t wanted = 0;
    for (size_t i = 0; i < count; i++)
        wanted += gather->copies[i].size;
    return wanted / GAP_SHARE;
}

/* How many copies, from the first on, one read should serve. Stores where that read ends, and
 * deducts its gaps from *allowance. */
static size_t count_neighbours(const vf_gather *gather, const sort_key *keys, size_t count,
                               uint64_t *allowance, uint64_t *end)
{
    uint64_t start = offset_of(keys[0]);
    size_t taken = 0;
    for (*end = start; taken < count; taken++) {
        uint64_t offset = offset_of(keys[taken]);
        uint64_t gap = offset - vf_min(*end, offset);
        size_t size = copy_of(gather, keys[taken])->size;
        if (gap > vf_min(WIDEST_GAP, *allowance) || size > LONGEST_SHARED ||
            offset + size - start > gather->buffer_size)
            break;
        *allowance -= gap;
        *end = vf_max(*end, offset + size);
    }
    return taken ? taken : 1;
}

static bool has_buffer(vf_gather *gather)
{
    if (!gather->buffer)
        gather->buffer = vf_allocate(gather->allocator, gather->buffer_size + VF_READ_ALIGNMENT);
    return gather->buffer != NULL;
}

/* Reads the first few copies straight to their places, and the gaps between them to the buffer.
 * Returns how many it served, which is 0 unless that can be more than `to_beat`. */
static size_t read_scattered(vf_gather *gather, const sort_key *keys, size_t count, size_t to_beat)
{
#if VFILE_WITH_FILES && VF_HAS_LINUX_CALLS
    vf_os_buffer buffers[VF_MOST_BUFFERS];
    size_t used = 0;
    size_t taken = 0;
    for (uint64_t end = offset_of(keys[0]); taken < count && used + 2 <= VF_MOST_BUFFERS; taken++) {
        const copy *c = copy_of(gather, keys[taken]);
        uint64_t gap = offset_of(keys[taken]) - end;
        if (gap > vf_min(WIDEST_GAP, gather->buffer_size) ||
            vf_is_out_of_step(c->out, offset_of(keys[taken])) || (gap && !has_buffer(gather)))
            break;
        if (gap)
            buffers[used++] = (vf_os_buffer){gather->buffer, (size_t)gap};
        buffers[used++] = (vf_os_buffer){c->out, c->size};
        end += gap + c->size;
    }
    if (taken > to_beat && vf_file_read_scattered(gather->file, buffers, used, offset_of(keys[0])))
        return taken;
#endif
    (void)gather, (void)keys, (void)count, (void)to_beat;
    return 0;
}

/* Inserting a few bytes puts all the rest of a file out of step, and a second copy is then the
 * lesser cost. */
static vfile_status read_alone(vf_gather *gather, const copy *c, uint64_t offset,
                               vfile_error *error)
{
    if (!gather->file->is_storage || !vf_is_out_of_step(c->out, offset) || !has_buffer(gather))
        return vf_read(gather->file, c->out, c->size, offset, error);
    for (size_t done = 0, count; done < c->size; done += count) {
        uint8_t *bytes = vf_align_for_read(gather->buffer, offset + done);
        count = vf_min_size(c->size - done, gather->buffer_size);
        VF_TRY(vf_read(gather->file, bytes, count, offset + done, error));
        memcpy(c->out + done, bytes, count);
    }
    return VFILE_OK;
}

static vfile_status read_neighbours(vf_gather *gather, const sort_key *keys, size_t count,
                                    uint64_t end, vfile_error *error)
{
    uint64_t start = offset_of(keys[0]);
    uint8_t *bytes =
        count > 1 && has_buffer(gather) ? vf_align_for_read(gather->buffer, start) : NULL;
    if (bytes) {
        vfile_status status = vf_read(gather->file, bytes, (size_t)(end - start), start, NULL);
        /* The failure may lie in a gap, so the exact reads decide, unless they are a guess too. */
        if (status != VFILE_OK && !error)
            return status;
        bytes = status == VFILE_OK ? bytes : NULL;
    }
    for (size_t i = 0; i < count; i++) {
        const copy *c = copy_of(gather, keys[i]);
        if (bytes)
            memcpy(c->out, bytes + (offset_of(keys[i]) - start), c->size);
        else
            VF_TRY(read_alone(gather, c, offset_of(keys[i]), error));
    }
    return VFILE_OK;
}

vfile_status vf_gather_flush(vf_gather *gather, vfile_error *error)
{
    size_t left = gather->count;
    if (left == 0)
        return VFILE_OK;
    gather->count = 0;
    uint64_t allowance = gap_allowance(gather, left);
    const sort_key *keys = sort_by_offset(gather, left);
    for (size_t count; left; keys += count, left -= count) {
        uint64_t end;
        gather->read_count++;
        count = count_neighbours(gather, keys, left, &allowance, &end);
        size_t scattered = gather->file->is_storage ? read_scattered(gather, keys, left, count) : 0;
        if (scattered)
            count = scattered;
        else
            VF_TRY(read_neighbours(gather, keys, count, end, error));
    }
    return VFILE_OK;
}

#endif
