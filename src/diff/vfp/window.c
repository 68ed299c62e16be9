#include "diff/vfp/window.h"

#include "diff/match/hash_index.h"

/* The original is sampled as densely as the window's size allows: 8 million times for 320 MiB, at
 * 17 bytes each. A piece of it is found if it is as long as a stride and a key, which is 96 bytes
 * up to 512 MiB, and 4 KiB at 16 GiB. */
#define CAPACITY_FOR_A_SAMPLE 40
#define KEY_SIZE 32
#define LEAST_STRIDE_BITS 6
#define SAMPLE_BITS 23 /* in a sample's number + 1 */
#define SAMPLE_MASK ((1U << SAMPLE_BITS) - 1)

/* The table is at most half full, so this many probes place all but one sample in a thousand. */
#define MOST_PROBES 12

/* Around the samples that were hit, for edges that match only roughly. */
#define MARGIN ((uint64_t)16 << 10)

/* A shift that holds for this many samples is more than a record that has moved. */
#define HITS_OF_A_DIAGONAL 64

/* Why the window takes the stride that starts at a sample. */
enum {
    UNWANTED,
    HIT,
    NEARBY
};

/* Bits that do not choose the slot, so that most strangers are told apart without a look at the
 * whole hash. */
static uint32_t tag_of(uint64_t hash)
{
    return (uint32_t)(hash >> 8) & ~SAMPLE_MASK;
}

/* The slot that holds a sample with this hash, or else a free one, or NULL. */
static uint32_t *slot_for(const vf_window *window, uint64_t hash)
{
    size_t mask = ((size_t)1 << window->slot_bits) - 1;
    for (size_t i = 0; i < MOST_PROBES; i++) {
        uint32_t *slot = &window->slots[((hash >> (64 - window->slot_bits)) + i) & mask];
        if (!*slot || ((*slot & ~SAMPLE_MASK) == tag_of(hash) &&
                       window->hashes[(*slot & SAMPLE_MASK) - 1] == hash))
            return slot;
    }
    return NULL;
}

static size_t sample_count(const vf_window *window)
{
    return (size_t)(vfile_size(window->job->original) >> window->stride_bits) + 1;
}

static bool allocate_samples(vf_window *window)
{
    const vfile_allocator *allocator = &window->job->allocator;
    window->stride_bits = LEAST_STRIDE_BITS;
    while (sample_count(window) > vf_min(window->capacity / CAPACITY_FOR_A_SAMPLE, SAMPLE_MASK))
        window->stride_bits++;
    window->slot_bits = 2;
    while ((size_t)1 << window->slot_bits < 2 * sample_count(window))
        window->slot_bits++;
    window->hashes = vf_allocate_zeroed(allocator, sample_count(window) * sizeof(uint64_t));
    window->slots = vf_allocate_zeroed(allocator, sizeof(uint32_t) << window->slot_bits);
    window->reasons = vf_allocate(allocator, sample_count(window));
    window->bytes = vf_allocate(allocator, window->capacity);
    return window->hashes && window->slots && window->reasons && window->bytes;
}

typedef struct sampling {
    const vf_window *window;
    const vfile_sink *tap;
    uint64_t offset;
} sampling;

/* Of samples that are alike, the first is kept. */
static vfile_status take_samples(void *context, const void *data, size_t size)
{
    sampling *s = context;
    const vf_window *window = s->window;
    uint64_t stride = (uint64_t)1 << window->stride_bits;
    for (uint64_t at = (0 - s->offset) % stride; at + KEY_SIZE <= size; at += stride) {
        uint32_t number = (uint32_t)((s->offset + at) >> window->stride_bits);
        uint64_t hash = window->hashes[number] = vf_hash_key((const uint8_t *)data + at, KEY_SIZE);
        uint32_t *slot = slot_for(window, hash);
        if (slot && !*slot)
            *slot = tag_of(hash) | (number + 1);
    }
    s->offset += size;
    return s->tap ? s->tap->write(s->tap->context, data, size) : VFILE_OK;
}

vfile_status vf_window_open(vf_window *window, vf_job *job, size_t capacity, const vfile_sink *tap)
{
    *window = (vf_window){job, capacity, .is_whole = vfile_size(job->original) <= capacity};
    if (!window->is_whole) {
        vfile_sink sink = {take_samples, &(sampling){window, tap, 0}};
        return allocate_samples(window) ? vf_job_scan(job, job->original, &sink, 1)
                                        : VF_NO_MEMORY(job->error);
    }
    VF_TRY(vf_job_load(job, job->original, &job->old, &window->bytes));
    vf_window_piece whole = {0, 0, (uint32_t)job->old.size};
    if (!vf_array_append(&window->pieces, &job->allocator, &whole, 1, sizeof whole))
        return VF_NO_MEMORY(job->error);
    if (tap)
        VF_TRY(vf_sink_write(tap, job->old.data, job->old.size, job->error));
    return vf_advance_progress(job, 1);
}

void vf_window_free(vf_window *window)
{
    const vfile_allocator *allocator = &window->job->allocator;
    vf_release(allocator, window->bytes);
    vf_release(allocator, window->hashes);
    vf_release(allocator, window->slots);
    vf_release(allocator, window->reasons);
    vf_array_free(&window->pieces, allocator);
}

/* Asks for the original within `margin` of a range. Returns false if the window is full. */
static bool want(vf_window *window, uint64_t offset, uint64_t size, uint64_t margin, uint8_t reason)
{
    uint64_t first = (offset - vf_min(offset, margin)) >> window->stride_bits;
    uint64_t end =
        vf_min(((offset + size + margin - 1) >> window->stride_bits) + 1, sample_count(window));
    for (uint64_t number = first; number < end; number++) {
        if (window->reasons[number] != UNWANTED)
            continue;
        if (window->wanted_count == window->capacity >> window->stride_bits)
            return false;
        window->reasons[number] = reason;
        window->wanted_count++;
    }
    return true;
}

/* Where in the original the key lies, or UINT64_MAX. `expected` is tried first. */
static uint64_t find_sample(const vf_window *window, const uint8_t *key, uint64_t expected)
{
    uint64_t hash = vf_hash_key(key, KEY_SIZE);
    uint64_t number = expected >> window->stride_bits;
    if (number << window->stride_bits == expected && number < sample_count(window) &&
        window->hashes[number] == hash)
        return expected;
    const uint32_t *slot = slot_for(window, hash);
    return slot && *slot ? (uint64_t)((*slot & SAMPLE_MASK) - 1) << window->stride_bits
                         : UINT64_MAX;
}

/* Goes from sample to sample while they match, and byte by byte where they do not. */
static void want_hits(vf_window *window, uint64_t origin)
{
    vf_bytes *new = &window->job->new;
    uint64_t stride = (uint64_t)1 << window->stride_bits;
    uint64_t shift = window->diagonal;
    uint64_t hits = 0;
    for (uint64_t at = 0, after_miss = 1; at + KEY_SIZE <= new->size;) {
        uint64_t found = find_sample(window, new->data + at, origin + at + shift);
        if (found == UINT64_MAX) {
            at = after_miss;
            after_miss = at + 1;
            continue;
        }
        hits = found == origin + at + shift ? hits + 1 : 0;
        shift = found - (origin + at);
        window->diagonal = hits >= HITS_OF_A_DIAGONAL ? shift : window->diagonal;
        /* A segment is never cut very short, or loading its window would be all the work. */
        if (!want(window, found, KEY_SIZE, stride, HIT) && at >= window->capacity / 16)
            new->size = (size_t)at;
        after_miss = at + KEY_SIZE; /* another piece may begin before the next sample of this one */
        at += stride;
    }
}

/* What is sure to match comes first, and guesses take the room that is left. */
static void choose_pieces(vf_window *window, uint64_t origin)
{
    uint64_t along_diagonal = origin + window->diagonal;
    size_t count = sample_count(window);
    memset(window->reasons, UNWANTED, count);
    window->wanted_count = 0;
    want_hits(window, origin);

    /* Code that has moved a little has no exact sample, but is likely to lie along the diagonal. */
    size_t size = window->job->new.size;
    if (along_diagonal < vfile_size(window->job->original))
        (void)want(window, along_diagonal, size, size / 32, NEARBY);
    const uint8_t *reasons = window->reasons;
    for (size_t i = 1; i < count; i++)
        if ((reasons[i - 1] == HIT) != (reasons[i] == HIT) &&
            !want(window, (uint64_t)i << window->stride_bits, 0, MARGIN, NEARBY))
            break;
}

vfile_status vf_window_move(vf_window *window, uint64_t origin)
{
    vf_job *job = window->job;
    if (window->is_whole)
        return VFILE_OK;
    choose_pieces(window, origin);
    window->pieces.count = 0;
    job->old = (vf_bytes){window->bytes, 0};
    for (size_t first = 0, end, count = sample_count(window); first < count; first = end + 1) {
        for (end = first; end < count && window->reasons[end] != UNWANTED;)
            end++;
        uint64_t offset = (uint64_t)first << window->stride_bits;
        size_t size =
            (size_t)(vf_min((uint64_t)end << window->stride_bits, vfile_size(job->original)) -
                     offset);
        vf_window_piece piece = {offset, (uint32_t)job->old.size, (uint32_t)(job->old.size + size)};
        if (size == 0)
            continue;
        if (!vf_array_append(&window->pieces, &job->allocator, &piece, 1, sizeof piece))
            return VF_NO_MEMORY(job->error);
        if (vfile_read_at(job->original, (uint8_t *)window->bytes + piece.start, size, offset) < 0)
            return vf_forward(job->error, vfile_last_error(job->original));
        job->old.size += size;
    }
    return VFILE_OK;
}

uint32_t vf_window_position(const vf_window *window, uint64_t offset)
{
    const vf_window_piece *piece = window->pieces.items;
    for (size_t count = window->pieces.count; count > 1; count -= count / 2)
        piece += piece[count / 2].offset <= offset ? count / 2 : 0;
    if (window->pieces.count == 0 || offset < piece->offset)
        return 0;
    return piece->start + (uint32_t)vf_min(offset - piece->offset, piece->end - piece->start);
}

const vf_window_piece *vf_window_piece_at(const vf_window *window, uint32_t position)
{
    const vf_window_piece *piece = window->pieces.items;
    for (size_t count = window->pieces.count; count > 1; count -= count / 2)
        piece += piece[count / 2].start <= position ? count / 2 : 0;
    return piece;
}
