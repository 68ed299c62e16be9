#include "diff/vfp/block_builder.h"

#include "diff/match/match.h"

/* A section may pass the block's size by one command or edit. */
#define SECTION_SLACK 32

/* Beyond the original's size, blocks are short enough to keep within VFP_FREE_RATIO. */
#define LONGEST_SPAN (64 * VF_MIB)
#define LONGEST_GROWING_SPAN VF_MIB

/* A step of up to 8 KiB adjusts a recent shift. A longer one goes elsewhere, and may come back. */
#define NEAR_SHIFT_BYTES 2

static void open_block(vf_block_builder *b)
{
    uint64_t start = b->origin + b->position;
    uint64_t within_original = b->original_size - vf_min(start, b->original_size);
    size_t span = vf_min_size(within_original + LONGEST_GROWING_SPAN, LONGEST_SPAN);
    b->block = (vf_plain_block){.start = start, .made.data = b->job->new.data + b->position};
    for (size_t i = 0; i < VF_COUNT(b->block.sections); i++)
        b->block.sections[i] = b->room + i * (b->settings->text_block_size + SECTION_SLACK);
    b->used = 0;
    b->block_size = b->settings->block_size;
    b->block_start = b->edits_end = b->position;
    b->block_limit = b->position + (uint32_t)span;
    b->result_shift = 0;
    memset(b->shifts, 0, sizeof b->shifts);
    if (b->status == VFILE_OK &&
        !vf_array_append(&b->starts, &b->job->allocator, &start, 1, sizeof start))
        b->status = VF_NO_MEMORY(b->job->error);
}

void vf_builder_begin(vf_block_builder *b, uint64_t origin)
{
    if (!b->room)
        b->room = vf_allocate_array(&b->job->allocator, VF_COUNT(b->block.sections),
                                    b->settings->text_block_size + SECTION_SLACK);
    b->origin = origin;
    b->position = 0;
    if (b->room)
        open_block(b);
    else
        b->status = VF_NO_MEMORY(b->job->error);
}

void vf_builder_free(vf_block_builder *b)
{
    vf_release(&b->job->allocator, b->room);
    vf_array_free(&b->starts, &b->job->allocator);
}

static void put(vf_block_builder *b, enum vfp_section section, uint64_t value)
{
    uint8_t *end = b->block.sections[section] + b->block.sizes[section];
    size_t size = (size_t)(vf_put_varint(end, value) - end);
    b->block.sizes[section] += size;
    b->used += size;
}

static uint64_t zigzag(uint64_t step)
{
    return step << 1 ^ (0 - (step >> 63));
}

/* A near step goes from the nearest shift. A far one replaces the oldest, if that is no longer. */
static unsigned choose_shift(const vf_block_builder *b, uint64_t shift)
{
    uint8_t room[VF_LONGEST_VARINT];
    unsigned nearest = 0;
    for (unsigned slot = 1; slot < VFP_RECENT_SHIFTS; slot++)
        if (zigzag(shift - b->shifts[slot]) < zigzag(shift - b->shifts[nearest]))
            nearest = slot;
    const uint8_t *end = vf_put_varint(room, zigzag(shift - b->shifts[nearest]));
    bool is_far = end - room > NEAR_SHIFT_BYTES &&
                  vf_put_varint(room, zigzag(shift - b->shifts[VFP_RECENT_SHIFTS - 1])) <= end;
    return is_far ? VFP_RECENT_SHIFTS - 1 : nearest;
}

/* 0 for the open block, and source_count + 1 for one that is no source yet. */
static unsigned slot_of(const vf_block_builder *b, size_t number)
{
    size_t back = b->starts.count - 1 - number;
    unsigned slot = back != 0;
    while (slot && slot <= b->block.source_count && b->block.sources[slot - 1] != back)
        slot++;
    return slot;
}

bool vf_builder_has_source(const vf_block_builder *b, size_t number)
{
    return slot_of(b, number) <= b->block.source_count;
}

/* Puts the copy's offset, and returns its kind. */
static unsigned put_source(vf_block_builder *b)
{
    if (b->kind == VF_COPY_FILL) {
        put(b, VFP_OFFSETS, b->source);
        return VFP_FILL;
    }
    if (b->kind == VF_COPY_ORIGINAL) {
        uint64_t shift = b->source - (b->origin + b->copy_start);
        unsigned slot = choose_shift(b, shift);
        put(b, VFP_OFFSETS, zigzag(shift - b->shifts[slot]));
        vfp_note_shift(b->shifts, slot, shift);
        return VFP_FROM_ORIGINAL + slot;
    }
    unsigned slot = slot_of(b, b->source_block);
    if (slot > b->block.source_count)
        b->block.sources[b->block.source_count++] = b->starts.count - 1 - b->source_block;
    uint32_t source = (uint32_t)(b->source - ((const uint64_t *)b->starts.items)[b->source_block]);
    uint32_t shift = source - (b->copy_start - b->block_start);
    put(b, VFP_OFFSETS, zigzag((uint64_t)(int64_t)(int32_t)(shift - b->result_shift)));
    b->result_shift = shift;
    return VFP_FROM_RESULT + slot;
}

static bool has_copied(const vf_block_builder *b)
{
    return b->kind != VF_COPY_NOTHING && b->position > b->copy_start;
}

/* The copy, if there is one, may go on as another command. */
static void put_command(vf_block_builder *b)
{
    uint32_t length = has_copied(b) ? b->position - b->copy_start : 0;
    if (b->status != VFILE_OK || (length == 0 && b->literal_count == 0))
        return;
    put(b, VFP_LITERAL_LENGTHS, b->literal_count);
    put(b, VFP_KINDS, length ? put_source(b) : VFP_NO_COPY);
    if (length)
        put(b, VFP_COPY_LENGTHS, length);
    b->literal_count = 0;
    b->copy_start = b->position;
    b->source += b->kind == VF_COPY_FILL ? 0 : length;
}

static void close_block(vf_block_builder *b)
{
    put_command(b);
    b->block.made.size = b->position - b->block_start;
    if (b->status == VFILE_OK && b->block.made.size)
        b->status = b->take(b->context, &b->block);
}

vfile_status vf_builder_end(vf_block_builder *b)
{
    close_block(b);
    b->kind = VF_COPY_NOTHING;
    return b->status;
}

static bool is_mostly_text(const vf_block_builder *b)
{
    size_t literals = b->block.sizes[VFP_LITERALS];
    return literals > b->used / 2 && vf_is_text(b->block.sections[VFP_LITERALS], literals);
}

static void make_room(vf_block_builder *b)
{
    if (b->used >= b->block_size && is_mostly_text(b))
        b->block_size =
            vf_min_size(b->block_size + b->settings->block_size, b->settings->text_block_size);
    if (b->used >= b->block_size || b->position == b->block_limit) {
        close_block(b);
        open_block(b);
    }
}

static void end_copy(vf_block_builder *b)
{
    if (has_copied(b))
        put_command(b);
    b->kind = VF_COPY_NOTHING;
}

void vf_builder_add_literals(vf_block_builder *b, uint32_t count)
{
    if (count)
        end_copy(b);
    for (uint32_t taken; count; count -= taken) {
        make_room(b);
        taken =
            (uint32_t)vf_min(vf_min(count, b->block_size - b->used), b->block_limit - b->position);
        memcpy(b->block.sections[VFP_LITERALS] + b->block.sizes[VFP_LITERALS],
               b->job->new.data + b->position, taken);
        b->block.sizes[VFP_LITERALS] += taken;
        b->used += taken;
        b->literal_count += taken;
        b->position += taken;
    }
}

size_t vf_builder_block_of(const vf_block_builder *b, uint64_t offset, uint64_t *end)
{
    const uint64_t *starts = b->starts.items;
    size_t number = 0;
    for (size_t count = b->starts.count; count > 1; count -= count / 2)
        number += starts[number + count / 2] <= offset ? count / 2 : 0;
    *end = number + 1 < b->starts.count ? starts[number + 1] : UINT64_MAX;
    return number;
}

void vf_builder_start_copy(vf_block_builder *b, vf_copy_kind kind, uint64_t source)
{
    uint64_t source_end;
    end_copy(b);
    if (kind == VF_COPY_RESULT) {
        b->source_block = vf_builder_block_of(b, source, &source_end);
        if (slot_of(b, b->source_block) > VFP_MOST_SOURCES) {
            close_block(b);
            open_block(b);
        }
    }
    b->kind = kind;
    b->source = source;
    b->copy_start = b->position;
}

void vf_builder_extend_copy(vf_block_builder *b, uint32_t count)
{
    for (uint32_t taken; count; count -= taken) {
        make_room(b);
        taken = (uint32_t)vf_min(count, b->block_limit - b->position);
        b->position += taken;
    }
}

void vf_builder_edit(vf_block_builder *b, uint8_t copied)
{
    make_room(b);
    put(b, VFP_GAPS, b->position - b->edits_end);
    b->block.sections[VFP_CODES][b->block.sizes[VFP_CODES]++] =
        (uint8_t)(b->job->new.data[b->position] - copied);
    b->used++;
    b->edits_end = ++b->position;
}
