#include "stream/decode_ahead.h"

#include "platform/worker.h"

#if VF_HAS_STREAMS && VF_DECODE_AHEAD

/* The thread works in slots, since long calls spare the decoder copying its window. The reader
 * takes blocks, so that it can skip those that are all zeros. */
#define BLOCK_SIZE VF_STREAM_BLOCK
#define SLOT_BLOCKS ((size_t)4)
#define SLOT_SIZE (SLOT_BLOCKS * BLOCK_SIZE)
#define SLOT_COUNT ((size_t)4) /* enough to even out the two sides, within the second cache */
#define WORTH_A_THREAD (SLOT_COUNT * SLOT_SIZE)

_Static_assert(SLOT_SIZE % VF_STREAM_LONG_BLOCK == 0, "the thread must stop between two blocks");

typedef struct slot {
    uint8_t bytes[SLOT_SIZE];
    size_t size;
    bool is_zero[SLOT_BLOCKS];
} slot;

typedef struct vf_decode_ahead {
    slot slots[SLOT_COUNT];
    vf_inflater *inflater;
    vf_worker worker;
    uint64_t next_offset;
} vf_decode_ahead;

static bool fill_slot(void *context, uint64_t number)
{
    vf_decode_ahead *self = context;
    slot *target = &self->slots[number % SLOT_COUNT];
    target->size = SLOT_SIZE;
    if (self->inflater->ended ||
        vf_inflater_read(self->inflater, target->bytes, &target->size, NULL) != VFILE_OK)
        return false;
    for (size_t at = 0; at < target->size; at += BLOCK_SIZE)
        target->is_zero[at / BLOCK_SIZE] =
            vf_is_zero(target->bytes + at, vf_min_size(target->size - at, BLOCK_SIZE));
    return true;
}

static bool wait_for_slot(vf_decode_ahead *self, uint64_t number)
{
    if (!self->worker.is_running && !vf_worker_start(&self->worker, fill_slot, self))
        return false;
    vf_worker_allow(&self->worker, number + SLOT_COUNT);
    return vf_worker_wait(&self->worker, number + 1);
}

/* Gives up the last view and waits for the next. False if that does not hold `offset`, or if the
 * thread has stopped short of it. */
static bool next_view(vf_decode_ahead *self, uint64_t offset, vf_view *view)
{
    uint64_t start = self->next_offset;
    size_t skip = (size_t)(start % SLOT_SIZE);
    if (offset - start >= BLOCK_SIZE || (skip == 0 && !wait_for_slot(self, start / SLOT_SIZE)))
        return false;

    const slot *source = &self->slots[start / SLOT_SIZE % SLOT_COUNT];
    if (skip + (offset - start) >= source->size)
        return false;
    *view = (vf_view){source->is_zero[skip / BLOCK_SIZE] ? NULL : source->bytes + skip, start,
                      vf_min_size(source->size - skip, BLOCK_SIZE)};
    self->next_offset += BLOCK_SIZE;
    return true;
}

/* Leaves the inflater between two slots, at its end, or with no position. */
void vf_decode_ahead_stop(vf_stream *stream)
{
    vf_decode_ahead *self = stream->ahead;
    vf_worker_stop(&self->worker);
    vf_release(self->inflater->allocator, self);
    stream->ahead = NULL;
    stream->view.size = 0;
    stream->strategy = &vf_plain_strategy;
}

/* The plain strategy meets the thread's failure again, so that errors do not depend on timing. */
static vfile_status ahead_load(vf_stream *stream, uint64_t offset, vfile_error *error)
{
    if (next_view(stream->ahead, offset, &stream->view))
        return VFILE_OK;
    vf_decode_ahead_stop(stream);
    return vf_plain_strategy.load(stream, offset, error);
}

static vfile_status ahead_check(vf_stream *stream, uint64_t used, bool thorough, vfile_error *error)
{
    vf_decode_ahead_stop(stream);
    return vf_plain_strategy.check(stream, used, thorough, error);
}

void vf_decode_ahead_start(vf_stream *stream, size_t budget)
{
    static const vf_stream_strategy strategy = {ahead_load, ahead_check};
    vf_inflater *inflater = &stream->inflater;
    /* The thread must call nothing of the caller's: no source, no allocator for a window. */
    const vf_packed *packed = &inflater->packed;
    if (!packed->file->data || inflater->may_grow || packed->wrapper == VF_STORED ||
        packed->likely_length < WORTH_A_THREAD || budget < sizeof(vf_decode_ahead) ||
        vf_processor_count() < 2)
        return;
    vf_decode_ahead *self = vf_allocate(inflater->allocator, sizeof *self);
    if (!self)
        return;
    self->inflater = inflater;
    self->worker = (vf_worker){0};
    self->next_offset = 0;
    stream->ahead = self;
    stream->strategy = &strategy;
}

#endif
