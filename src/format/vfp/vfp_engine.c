#include "format/vfp/vfp_engine.h"

#if VF_READS(VFP)

/* Positions [start, end) of a block, and the buffer that they go to. */
typedef struct range {
    const vfp_block *block;
    uint8_t *out;
    uint32_t start;
    uint32_t end;
    bool is_copied; /* of a copy from the result, and so may hold no such copy itself */
} range;

static vfile_status read_range(vfp_engine *self, const range *wanted, vfile_error *error);

/* The part of a command's copy that lies in the range. Stores where it comes from. */
static range copied_part(const range *wanted, const vfp_command *command, uint64_t *source)
{
    range part = *wanted;
    part.start = command->copy_start > wanted->start ? command->copy_start : wanted->start;
    part.end = command->end < wanted->end ? command->end : wanted->end;
    part.out += part.start < part.end ? part.start - wanted->start : 0;
    *source = command->source + (part.start - command->copy_start);
    return part;
}

/* Makes all but the copies from the result, and sets a bit for each source that those need. The
 * gather is left to be flushed. */
static vfile_status run_commands(vfp_engine *self, const range *wanted, unsigned *sources,
                                 vfile_error *error)
{
    vfp_cursor cursor = vf_vfp_seek(wanted->block, wanted->start);
    vfp_command command;
    while (cursor.position < wanted->end && vf_vfp_next_command(wanted->block, &cursor, &command)) {
        if (command.end <= wanted->start)
            continue;
        uint32_t start = command.start > wanted->start ? command.start : wanted->start;
        uint32_t end = command.copy_start < wanted->end ? command.copy_start : wanted->end;
        if (start < end)
            memcpy(wanted->out + (start - wanted->start),
                   command.literals + (start - command.start), end - start);

        uint64_t source;
        range copy = copied_part(wanted, &command, &source);
        if (copy.start >= copy.end)
            continue;
        size_t size = copy.end - copy.start;
        if (command.kind == VFP_FILL) {
            memset(copy.out, (int)command.source, size);
        } else if (command.kind >= VFP_FROM_RESULT) {
            *sources |= 1U << (command.kind - VFP_FROM_RESULT);
        } else if (self->stretches && !vf_stretches_may_bypass(self->stretches, source, size)) {
            VF_TRY(vf_stretches_read(self->stretches, copy.out, size, source, error));
        } else {
            VF_TRY(vf_gather_add(&self->gather, copy.out, size, source, error));
        }
    }
    return VFILE_OK;
}

/* Taking the sources one at a time decodes each just once, even with room for only one. */
static vfile_status copy_from_source(vfp_engine *self, const range *wanted, unsigned slot,
                                     vfile_error *error)
{
    const vfp_block *block;
    vfp_command command;
    if (wanted->is_copied)
        return VF_VFP_FAIL_BLOCK(&self->loader.frame, &self->loader.current->place, "copies a copy",
                                 error);
    VF_TRY(vf_vfp_source_block(&self->loader, slot, &block, error));
    vfp_cursor cursor = vf_vfp_seek(wanted->block, wanted->start);
    while (cursor.position < wanted->end && vf_vfp_next_command(wanted->block, &cursor, &command)) {
        uint64_t source;
        range copy = copied_part(wanted, &command, &source);
        if (command.kind != VFP_FROM_RESULT + slot || copy.start >= copy.end)
            continue;
        if (!vf_fits(command.source, command.end - command.copy_start, block->place.span))
            return VF_VFP_FAIL_BLOCK(&self->loader.frame, &wanted->block->place,
                                     "copies from outside its source", error);
        copy = (range){block, copy.out, (uint32_t)source, (uint32_t)source + copy.end - copy.start,
                       true};
        VF_TRY(read_range(self, &copy, error));
    }
    return VFILE_OK;
}

/* Makes the bytes of two ranges as they are before the edits. The first may be empty. */
static vfile_status make_unedited(vfp_engine *self, const range ranges[2], vfile_error *error)
{
    unsigned sources = 0;
    bool has_sources = vf_vfp_has(&self->loader.frame, VFP_HAS_SOURCES);
    const range *first = &ranges[ranges[0].start == ranges[0].end];
    for (const range *next = first; next < ranges + 2; next++)
        VF_TRY(run_commands(self, next, &sources, error));
    VF_TRY(vf_gather_flush(&self->gather, error));
    for (unsigned slot = 0; has_sources && sources >> slot; slot++)
        for (const range *next = first; sources >> slot & 1 && next < ranges + 2; next++)
            VF_TRY(copy_from_source(self, next, slot, error));
    return VFILE_OK;
}

/* A range may start inside an edited word, whose carry comes from the bytes before it. They are
 * made with the range, unless the range before ended there and left them. A patch beneath is thus
 * asked for each byte once, and for a run of pieces that carry on from one another. If it had to
 * go back for each piece, a stack would take exponential time. */
VF_NOINLINE static vfile_status read_range(vfp_engine *self, const range *wanted,
                                           vfile_error *error)
{
    const vfp_block *block = wanted->block;
    size_t size = wanted->end - wanted->start;
    size_t few = vf_min_size(size, VFP_MOST_CUT);
    vfp_tail *tail = &self->tails[wanted->is_copied];
    vfp_edit_cursor cursor;
    uint32_t word = vf_vfp_seek_edit(block, wanted->start, &cursor);
    uint32_t cut = word < wanted->start ? wanted->start - word : 0;
    uint8_t seam[2 * VFP_MOST_CUT]; /* the bytes on both sides of the range's start */
    uint8_t *middle = seam + VFP_MOST_CUT;
    range ranges[] = {{block, middle - cut, wanted->start - cut, wanted->start, wanted->is_copied},
                      *wanted};
    memcpy(seam, tail->bytes, VFP_MOST_CUT);
    if (tail->end == block->place.start + wanted->start)
        ranges[0].start = ranges[0].end;
    VF_TRY(make_unedited(self, ranges, error));

    memcpy(middle, wanted->out, few);
    memcpy(tail->bytes, (size == few ? middle : wanted->out) + size - VFP_MOST_CUT, VFP_MOST_CUT);
    tail->end = block->place.start + wanted->end;
    vf_vfp_apply_edits(block, cursor, wanted->out, wanted->start, wanted->end);
    if (cut) {
        few = vf_min_size(few, VFP_WORD_SIZE - cut);
        vf_vfp_apply_edits(block, cursor, middle - cut, word, wanted->start + (uint32_t)few);
        memcpy(wanted->out, middle, few);
    }
    return VFILE_OK;
}

/* ---- Batches ----
 *
 * If copies lie all over another patch's result, that must decode a block for nearly each of them.
 * A reader that goes in order therefore gets its bytes in large batches, whose sorted copies share
 * those blocks. */

#if VFILE_WITH_CACHE
/* Copies count as scattered from this many reads of the source for one range. */
#define SCATTERED_READS 16
/* A batch is at most this many times what the reader has taken in order, which bounds the waste. */
#define TRUST 8

static bool has_batch_room(vfp_engine *self)
{
    vfp_batch *batch = &self->batch;
    if (!batch->bytes && batch->capacity) {
        if (vf_vfp_loader_lend(&self->loader, batch->capacity))
            batch->bytes = vf_allocate(self->loader.allocator, batch->capacity);
        batch->capacity = batch->bytes ? batch->capacity : 0;
    }
    return batch->bytes != NULL;
}

static vfile_status read_and_count(vfp_engine *self, const range *wanted, vfile_error *error)
{
    size_t before = self->gather.read_count;
    VF_TRY(read_range(self, wanted, error));
    self->batch.is_scattered = self->gather.read_count - before >= SCATTERED_READS;
    return VFILE_OK;
}

/* A batch is a guess, and so is not made for one. If it fails, the exact read decides. */
static void try_batch(vfp_engine *self, const range *wanted, uint64_t offset)
{
    vfp_batch *batch = &self->batch;
    size_t size =
        vf_min_size(TRUST * (offset - batch->run_start),
                    vf_min_size(wanted->block->place.span - wanted->start, batch->capacity));
    if (size <= wanted->end - wanted->start || !has_batch_room(self))
        return;
    range all = {wanted->block, batch->bytes, wanted->start, wanted->start + (uint32_t)size, false};
    batch->start = offset;
    batch->size = read_and_count(self, &all, NULL) == VFILE_OK ? size : 0;
    if (batch->size == 0) {
        vf_gather_cancel(&self->gather);
        batch->run_start = offset;
    }
}

/* Reads the range, or shortens it to the part that the batch has. */
static vfile_status read_some(vfp_engine *self, range *wanted, vfile_error *error)
{
    vfp_batch *batch = &self->batch;
    uint64_t offset = wanted->block->place.start + wanted->start;
    if (offset != batch->run_end)
        batch->run_start = offset;
    if (batch->is_scattered && error && offset - batch->start >= batch->size)
        try_batch(self, wanted, offset);
    uint64_t skip = offset - batch->start;
    if (skip < batch->size) {
        wanted->end =
            wanted->start + (uint32_t)vf_min(batch->size - skip, wanted->end - wanted->start);
        memcpy(wanted->out, batch->bytes + skip, wanted->end - wanted->start);
    } else {
        VF_TRY(read_and_count(self, wanted, error));
    }
    batch->run_end = wanted->block->place.start + wanted->end;
    return VFILE_OK;
}
#else
#define read_some read_range
#endif

/* ---- The engine ---- */

vfile_status vf_vfp_engine_read(vfp_engine *self, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    vf_gather_cancel(&self->gather); /* whatever a failed read left waiting */
    for (size_t count; size; out += count, offset += count, size -= count) {
        VF_TRY(vf_vfp_block_at(&self->loader, offset, error));
        const vfp_block *block = self->loader.current;
        uint32_t start = (uint32_t)(offset - block->place.start);
        range wanted = {block, out, start,
                        start + (uint32_t)vf_min_size(block->place.span - start, size), false};
        VF_TRY(read_some(self, &wanted, error));
        count = wanted.end - start;
    }
    return VFILE_OK;
}

vfile_status vf_vfp_engine_find_copy(vfp_engine *self, uint64_t offset, uint64_t size,
                                     uint64_t *source, vfile_error *error)
{
    *source = VFP_NOT_COPIED;
    VF_TRY(vf_vfp_block_at(&self->loader, offset, error));
    const vfp_block *block = self->loader.current;
    uint32_t start = (uint32_t)(offset - block->place.start);
    vfp_cursor cursor = vf_vfp_seek(block, start);
    vfp_command command = {0};
    vfp_edit_cursor edits;
    while (cursor.position <= start && vf_vfp_next_command(block, &cursor, &command))
        continue;
    if (command.kind >= VFP_FROM_ORIGINAL && command.kind < VFP_FROM_RESULT &&
        start >= command.copy_start && size <= command.end - start &&
        vf_vfp_seek_edit(block, start, &edits) >= start + size)
        *source = command.source + (start - command.copy_start);
    return VFILE_OK;
}

vfile_status vf_vfp_engine_open(vfp_engine *self, vfile *source, const vfile_allocator *allocator,
                                size_t budget, vfile_error *error)
{
    bool is_stacked = !source->is_storage && !source->data;
    self->gather =
        vf_gather_start(source, allocator, is_stacked ? SIZE_MAX : VF_USUAL_COPIES, &budget);
    if (VFILE_WITH_CACHE && is_stacked)
        self->batch.capacity = vf_share_of(budget, VF_SHARE_VFP_BATCH);
    return vf_vfp_loader_open(&self->loader, allocator, budget, error);
}

void vf_vfp_engine_close(vfp_engine *self)
{
    vf_vfp_loader_close(&self->loader);
    vf_gather_free(&self->gather);
    if (VFILE_WITH_CACHE)
        vf_release(self->loader.allocator, self->batch.bytes);
}

#endif
