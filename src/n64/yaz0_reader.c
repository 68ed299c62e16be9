#include "n64/yaz0_reader.h"

#include "n64/byte_order.h"
#include "n64/yaz0.h"

#if VF_READS(ZPF)

#define NO_FILE UINT32_MAX
#define STEP (4 * VF_KIB) /* decoded at once; checkpoints are a whole number of these apart */
#define TRIMMED_ZEROS 16U /* that trimming a ROM may have taken from its last file */

/* The first boundary between groups at or after a multiple of the spacing. */
typedef struct checkpoint {
    uint64_t packed;  /* an offset in the ROM */
    uint64_t decoded; /* and one in the file */
    uint8_t window[VF_YAZ0_WINDOW];
} checkpoint;

struct vf_yaz0_reader {
    vfile *rom;
    unsigned swap;
    const vf_dma_table *table;
    const vfile_allocator *allocator;

    uint64_t spacing;
    size_t *first_slots;      /* by file, and then their number; NULL without checkpoints */
    checkpoint **checkpoints; /* by slot; NULL until a read has passed there */

    uint32_t index;        /* of the file in the window */
    uint64_t window_start; /* in that file */
    uint64_t fetched;      /* where `input` ends in the ROM */
    const char *problem;   /* what is wrong with the bytes after the window, or NULL */
    vf_yaz0 yaz0;
    uint8_t input[4 * VF_KIB];
    uint8_t window[VF_YAZ0_WINDOW + STEP + VF_YAZ0_OVERRUN];
};

static uint64_t slots_for(const vf_dma_entry *file, uint64_t spacing)
{
    return vf_dma_is_yaz0(file) ? (vf_dma_size(file) - 1) / spacing : 0;
}

static uint64_t count_slots(const vf_dma_table *table, uint64_t spacing)
{
    uint64_t count = 0;
    for (size_t i = 0; i < table->count; i++)
        count += slots_for(&table->entries[i], spacing);
    return count;
}

/* Goes without checkpoints if there is no memory for their lists. */
static void plan_checkpoints(vf_yaz0_reader *self, size_t budget)
{
    const vf_dma_table *table = self->table;
    size_t list_size = (table->count + 1) * sizeof *self->first_slots;
    size_t most = (budget - vf_min_size(list_size, budget)) / (sizeof(checkpoint) + sizeof(void *));
    if (!VFILE_WITH_CACHE || most == 0)
        return;
    uint64_t count;
    /* Growing by an eighth takes few rounds, and leaves little of the budget unused. */
    for (self->spacing = STEP; (count = count_slots(table, self->spacing)) > most;)
        self->spacing += (self->spacing / STEP / 8 + 1) * STEP;
    if (count)
        self->checkpoints = vf_allocate_zeroed(self->allocator, (size_t)count * sizeof(void *));
    if (self->checkpoints)
        self->first_slots = vf_allocate_zeroed(self->allocator, list_size);
    for (size_t i = 0; self->first_slots && i < table->count; i++)
        self->first_slots[i + 1] =
            self->first_slots[i] + (size_t)slots_for(&table->entries[i], self->spacing);
}

vf_yaz0_reader *vf_yaz0_reader_create(vfile *rom, unsigned swap, const vf_dma_table *table,
                                      const vfile_allocator *allocator, size_t budget)
{
    vf_yaz0_reader *self = vf_allocate_zeroed(allocator, sizeof *self);
    if (!self)
        return NULL;
    self->rom = rom;
    self->swap = swap;
    self->table = table;
    self->allocator = allocator;
    self->index = NO_FILE;
    plan_checkpoints(self, budget);
    return self;
}

void vf_yaz0_reader_destroy(vf_yaz0_reader *self)
{
    if (!self)
        return;
    for (size_t i = 0; self->first_slots && i < self->first_slots[self->table->count]; i++)
        vf_release(self->allocator, self->checkpoints[i]);
    vf_release(self->allocator, (void *)self->checkpoints);
    vf_release(self->allocator, self->first_slots);
    vf_release(self->allocator, self);
}

static vfile_status fail(const vf_yaz0_reader *self, uint32_t index, const char *problem,
                         vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, self->rom->name,
                   "damaged ROM: bad Yaz0 at 0x%" PRIx32 ": %s",
                   self->table->entries[index].physical_start, problem);
}

static uint64_t packed_end(const vf_yaz0_reader *self, uint32_t index)
{
    return vf_min(self->table->entries[index].physical_end, self->rom->size + TRIMMED_ZEROS);
}

vfile_status vf_yaz0_check_header(const vf_yaz0_reader *self, uint32_t index, vfile_error *error)
{
    const vf_dma_entry *file = &self->table->entries[index];
    uint8_t header[VF_YAZ0_HEADER_SIZE];
    if (!vf_fits(file->physical_start, sizeof header, packed_end(self, index)))
        return fail(self, index, "it lies outside the ROM", error);
    VF_TRY(vf_n64_read_swapped(self->rom, self->swap, header, sizeof header, file->physical_start,
                               error));
    if (memcmp(header, VF_YAZ0_SIGNATURE, 4) != 0)
        return fail(self, index, "no signature", error);
    return vf_be32(header + 4) >= vf_dma_size(file)
               ? VFILE_OK
               : fail(self, index, "it is shorter than the DMA table says", error);
}

static uint64_t window_end(const vf_yaz0_reader *self)
{
    return self->window_start + self->yaz0.decoded;
}

/* The latest checkpoint whose window starts at or before `offset`, or NULL. */
static const checkpoint *checkpoint_before(const vf_yaz0_reader *self, uint32_t index,
                                           uint32_t offset)
{
    for (size_t number = self->first_slots ? (size_t)(offset / self->spacing) : 0; number; number--)
        if (self->checkpoints[self->first_slots[index] + number - 1])
            return self->checkpoints[self->first_slots[index] + number - 1];
    return NULL;
}

/* Puts the window at or before `offset`, and as near as it can get without decoding. */
static void seek(vf_yaz0_reader *self, uint32_t index, uint32_t offset)
{
    bool can_go_on = self->index == index && offset >= self->window_start;
    if (can_go_on && offset <= window_end(self))
        return;
    const checkpoint *near = checkpoint_before(self, index, offset);
    if (can_go_on && (!near || near->decoded <= window_end(self)))
        return;
    self->index = index;
    self->problem = NULL;
    self->yaz0 = (vf_yaz0){self->input, self->input, true, self->window, 0};
    self->window_start = 0;
    self->fetched = (uint64_t)self->table->entries[index].physical_start + VF_YAZ0_HEADER_SIZE;
    if (near) {
        memcpy(self->window, near->window, VF_YAZ0_WINDOW);
        self->yaz0.decoded = VF_YAZ0_WINDOW;
        self->window_start = near->decoded - VF_YAZ0_WINDOW;
        self->fetched = near->packed;
    }
}

/* The window has just been filled up to `offset`. */
static void leave_checkpoint(vf_yaz0_reader *self, uint64_t offset)
{
    if (!self->first_slots || offset % self->spacing || self->problem)
        return;
    checkpoint **slot =
        &self->checkpoints[self->first_slots[self->index] + offset / self->spacing - 1];
    checkpoint *made = *slot ? NULL : vf_allocate(self->allocator, sizeof *made);
    if (!made)
        return;
    made->packed = self->fetched - (size_t)(self->yaz0.in_end - self->yaz0.in);
    made->decoded = window_end(self);
    memcpy(made->window, self->window + self->yaz0.decoded - VF_YAZ0_WINDOW, VF_YAZ0_WINDOW);
    *slot = made;
}

static vfile_status refill(vf_yaz0_reader *self, vfile_error *error)
{
    vf_yaz0 *yaz0 = &self->yaz0;
    size_t left = (size_t)(yaz0->in_end - yaz0->in);
    if (!yaz0->has_more_input || left >= VF_YAZ0_LOOKAHEAD)
        return VFILE_OK;
    /* A part of a word would take a read of its own in a swapped ROM. */
    uint64_t end = packed_end(self, self->index);
    uint64_t stop = vf_min(end, (self->fetched + sizeof self->input - left) / 4 * 4);
    size_t size = (size_t)(stop - self->fetched);
    yaz0->in = memmove(self->input, yaz0->in, left);
    yaz0->in_end = self->input + left;
    VF_TRY(
        vf_n64_read_swapped(self->rom, self->swap, self->input + left, size, self->fetched, error));
    yaz0->in_end += size;
    yaz0->has_more_input = stop < end;
    self->fetched = stop;
    return VFILE_OK;
}

/* Decodes up to `goal`, at most a step ahead, or until something is wrong. */
static vfile_status advance(vf_yaz0_reader *self, uint64_t goal, vfile_error *error)
{
    vf_yaz0 *yaz0 = &self->yaz0;
    if (goal - self->window_start > VF_YAZ0_WINDOW + STEP) {
        size_t dropped = yaz0->decoded - VF_YAZ0_WINDOW;
        memmove(self->window, self->window + dropped, VF_YAZ0_WINDOW);
        self->window_start += dropped;
        yaz0->decoded = VF_YAZ0_WINDOW;
    }
    size_t end = (size_t)(vf_dma_size(&self->table->entries[self->index]) - self->window_start);
    while (window_end(self) < goal && !self->problem) {
        VF_TRY(refill(self, error));
        self->problem = vf_yaz0_decode(yaz0, (size_t)(goal - self->window_start), end);
    }
    return VFILE_OK;
}

vfile_status vf_yaz0_read(vf_yaz0_reader *self, uint32_t index, uint8_t *out, size_t size,
                          uint32_t offset, vfile_error *error)
{
    uint64_t end = (uint64_t)offset + size;
    seek(self, index, offset);
    for (uint64_t at = offset;;) {
        if (at < window_end(self)) {
            size_t count = (size_t)(vf_min(end, window_end(self)) - at);
            memcpy(out + (at - offset), self->window + (at - self->window_start), count);
            at += count;
        }
        if (at == end)
            return VFILE_OK;
        if (self->problem)
            return fail(self, index, self->problem, error);
        uint64_t goal = vf_min(end, (window_end(self) / STEP + 1) * STEP);
        VF_TRY(advance(self, goal, error));
        if (goal <= offset)
            leave_checkpoint(self, goal);
    }
}

#endif
