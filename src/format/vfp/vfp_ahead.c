#include "format/vfp/vfp_ahead.h"

#if VF_READS(VFP) && VF_WORKS_AHEAD

/* One is the reader's. The others even out blocks that are quick to decode but slow to read. */
#define MOST_SLOTS 8U
/* Holds four of the largest blocks, and is what an update's cache can lend by default. */
#define SLOTS_BUDGET (2304 * VF_KIB)
/* A smaller block is decoded in less time than it takes to wake a thread. */
#define LEAST_BLOCK (16 * VF_KIB)
#define CODEC_BUDGET (256 * VF_KIB) /* holds the state of any codec */

typedef struct slot {
    vfp_block block;
    bool is_sound;
    uint8_t *stored;
    uint8_t *room; /* the seek points, then the bytes; `stored` follows */
} slot;

struct vfp_ahead {
    vf_ahead ahead;
    const vfp_frame *frame;
    const vfile_allocator *allocator;
    uint64_t first;
    vfp_codec *codecs[VF_LANES];
    size_t slot_count;
    slot slots[MOST_SLOTS];
};

static size_t room_size(const vfp_frame *frame)
{
    return vf_vfp_most_point_bytes(frame->largest_block) + frame->largest_block;
}

static size_t count_slots(const vfp_frame *frame)
{
    return vf_min_size(SLOTS_BUDGET / (room_size(frame) + frame->largest_block), MOST_SLOTS);
}

static void decode(void *context, uint64_t number, unsigned lane)
{
    vfp_ahead *self = context;
    slot *s = &self->slots[number % self->slot_count];
    vfp_block *block = &s->block;
    uint32_t head_size = vf_vfp_is_intact(&block->place, s->stored)
                             ? vf_vfp_parse_head(block, s->stored, self->frame)
                             : 0;
    s->is_sound =
        head_size && vf_vfp_decode(block, self->frame, self->codecs[lane], s->stored, head_size,
                                   s->room, s->room + vf_vfp_plan_points(block));
}

size_t vf_vfp_ahead_size(const vfp_frame *frame, uint64_t first)
{
    if (frame->codec == VFP_STORED || frame->largest_block < LEAST_BLOCK ||
        frame->block_count - first <= VF_LANES)
        return 0;
    return sizeof(vfp_ahead) + VF_LANES * CODEC_BUDGET +
           count_slots(frame) * (room_size(frame) + frame->largest_block);
}

static bool allocate_parts(vfp_ahead *self)
{
    for (size_t i = 0; i < VF_LANES; i++)
        if (vf_vfp_codec_create(&self->codecs[i], self->frame, self->allocator,
                                &(size_t){CODEC_BUDGET}, NULL) != VFILE_OK)
            return false;
    for (slot *s = self->slots; s < self->slots + self->slot_count; s++) {
        s->room = vf_allocate(self->allocator, room_size(self->frame) + self->frame->largest_block);
        if (!s->room)
            return false;
        s->stored = s->room + room_size(self->frame);
    }
    return true;
}

vfp_ahead *vf_vfp_ahead_start(const vfp_frame *frame, uint64_t first,
                              const vfile_allocator *allocator)
{
    vfp_ahead *self = vf_processor_count() > 1 ? vf_allocate_zeroed(allocator, sizeof *self) : NULL;
    if (!self)
        return NULL;
    self->frame = frame;
    self->allocator = allocator;
    self->first = first;
    self->slot_count = count_slots(frame);
    if (allocate_parts(self) && vf_ahead_start(&self->ahead, decode, self))
        return self;
    vf_vfp_ahead_stop(self);
    return NULL;
}

void vf_vfp_ahead_stop(vfp_ahead *self)
{
    vf_ahead_stop(&self->ahead);
    for (size_t i = 0; i < VF_LANES; i++)
        vf_vfp_codec_destroy(self->codecs[i], self->allocator);
    for (size_t i = 0; i < self->slot_count; i++)
        vf_release(self->allocator, self->slots[i].room);
    vf_release(self->allocator, self);
}

static bool fetch_next(vfp_ahead *self)
{
    slot *s = &self->slots[self->ahead.posted % self->slot_count];
    vfp_place *place = &s->block.place;
    uint64_t number = self->first + self->ahead.posted;
    return number < self->frame->block_count &&
           vf_vfp_locate(self->frame, number, true, place, NULL) == VFILE_OK &&
           vf_read(self->frame->patch, s->stored, place->size, place->offset, NULL) == VFILE_OK;
}

const vfp_block *vf_vfp_ahead_take(vfp_ahead *self, uint64_t number)
{
    vf_ahead *ahead = &self->ahead;
    if (number != self->first + ahead->taken)
        return NULL;
    while (ahead->posted - ahead->taken < self->slot_count && fetch_next(self))
        vf_ahead_post(ahead);
    if (ahead->taken == ahead->posted)
        return NULL;
    const slot *s = &self->slots[vf_ahead_take(ahead) % self->slot_count];
    return s->is_sound ? &s->block : NULL;
}

#endif
