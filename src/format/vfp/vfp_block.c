/* A build without a cache would rather be small than fast, and leaves out the short cuts. */
#include "format/vfp/vfp_block.h"

#include "digest/crc.h"
#include "digest/xxh64.h"

#if VF_READS(VFP)

/* Seek points lie at least this many commands or edits apart. A search among closer ones would cost
 * more than the walk that it saves. */
#define COMMAND_STRIDE 4U
#define EDIT_STRIDE 128U
/* Each kind of point may add this fraction to a block's size, which the cache must hold. */
#define POINT_SHARE 16U
#define CODES_AT_ONCE 32U /* a constant count, which compilers make into vector code */

bool vf_vfp_take_varint(const uint8_t *bytes, uint32_t *at, uint32_t end, uint64_t *value)
{
    *value = 0;
    for (unsigned shift = 0; *at < end && shift < 64; shift += 7) {
        uint8_t byte = bytes[(*at)++];
        *value |= (uint64_t)(byte & 0x7F) << shift;
        if (byte < 0x80)
            return true;
    }
    return false;
}

bool vf_vfp_is_intact(const vfp_place *place, const uint8_t *stored)
{
    uint32_t size = place->size - VFP_CHECKSUM_SIZE;
    return vf_sum_agrees((uint32_t)vf_xxh64(place->start, stored, size) == vf_le32(stored + size));
}

uint32_t vf_vfp_parse_head(vfp_block *block, const uint8_t *stored, const vfp_frame *frame)
{
    uint32_t at = 0;
    uint32_t end = block->place.size - VFP_CHECKSUM_SIZE;
    uint64_t value;
    block->bounds[0] = 0;
    for (size_t i = 0; i < VFP_SECTIONS; i++) {
        if (!vf_vfp_take_varint(stored, &at, end, &value) ||
            value > frame->largest_block - block->bounds[i])
            return 0;
        block->bounds[i + 1] = block->bounds[i] + (uint32_t)value;
    }
    if (!vf_vfp_take_varint(stored, &at, end, &value) ||
        value > (vf_vfp_has(frame, VFP_HAS_SOURCES) ? VFP_MOST_SOURCES : 0))
        return 0;
    block->source_count = (uint32_t)value;
    for (size_t i = 0; vf_vfp_has(frame, VFP_HAS_SOURCES) && i < block->source_count; i++) {
        if (!vf_vfp_take_varint(stored, &at, end, &value) ||
            value - 1 >= vf_min(block->place.number, UINT32_MAX))
            return 0;
        block->sources[i] = (uint32_t)value;
    }
    return at;
}

/* ---- Commands ---- */

static vfp_cursor first_cursor(const vfp_block *block)
{
    const uint32_t *starts = block->bounds;
    return (vfp_cursor){.at = {starts[0], starts[1], starts[2], starts[3], starts[4]}};
}

vfp_cursor vf_vfp_seek(const vfp_block *block, uint32_t position)
{
#if VFILE_WITH_CACHE
    size_t passed = 0;
    for (size_t count = block->point_count + 1; count > 1; count -= count / 2)
        passed += block->points[passed + count / 2 - 1].position <= position ? count / 2 : 0;
    if (passed)
        return block->points[passed - 1];
#endif
    (void)position;
    return first_cursor(block);
}

#if !VFILE_WITH_CACHE
bool vf_vfp_next_command(const vfp_block *block, vfp_cursor *cursor, vfp_command *command)
{
    return vfp_take_command(block, cursor, command, false);
}
#endif

static bool is_sound(const vfp_block *block, const vfp_frame *frame, const vfp_command *command)
{
    uint32_t copied = command->end - command->copy_start;
    if (command->kind == VFP_NO_COPY)
        return command->start < command->end;
    if (command->kind >= VFP_FROM_RESULT) /* its source is held to its own block when it is read */
        return vf_vfp_has(frame, VFP_HAS_SOURCES) && copied &&
               command->kind - VFP_FROM_RESULT <= block->source_count;
    return copied &&
           (command->kind == VFP_FILL ? command->source <= UINT8_MAX
                                      : vf_fits(command->source, copied, frame->source_size));
}

/* ---- Edits ---- */

static vfp_edit_cursor first_edit_cursor(const vfp_block *block)
{
    return (vfp_edit_cursor){0, block->bounds[VFP_GAPS], block->bounds[VFP_CODES], 0};
}

/* For a block that has been validated. */
static inline uint32_t take_gap(const uint8_t *bytes, uint32_t *at)
{
    if (VFILE_WITH_CACHE && bytes[*at] < 0x80)
        return bytes[(*at)++];
    for (uint32_t gap = 0, shift = 0;; shift += 7) {
        uint32_t byte = bytes[(*at)++];
        gap |= (byte & 0x7F) << shift;
        if (byte < 0x80)
            return gap;
    }
}

uint32_t vf_vfp_seek_edit(const vfp_block *block, uint32_t position, vfp_edit_cursor *cursor)
{
    vfp_edit_cursor at = first_edit_cursor(block);
    uint32_t width = vf_vfp_edit_width(block);
#if VFILE_WITH_CACHE
    size_t passed = 0;
    for (size_t count = block->edit_point_count + 1; count > 1; count -= count / 2)
        passed += block->edit_points[passed + count / 2 - 1].position <= position ? count / 2 : 0;
    if (passed)
        at = block->edit_points[passed - 1];
#endif
    for (; at.code_at < block->bounds[VFP_CODES + 1]; at.code_at++) {
        uint32_t gap_at = at.gap_at;
        uint32_t start = at.position + take_gap(block->bytes, &gap_at);
        if (start + width > position) {
            *cursor = at;
            return start;
        }
        at.position = start + width;
        at.gap_at = gap_at;
        at.new_words += block->bytes[at.code_at] == VFP_NEW_WORD;
    }
    *cursor = at;
    return UINT32_MAX;
}

static void apply_bytes(const vfp_block *block, vfp_edit_cursor cursor, uint8_t *out,
                        uint32_t start, uint32_t end)
{
    const uint8_t *bytes = block->bytes;
    for (uint32_t last = block->bounds[VFP_CODES + 1]; cursor.code_at < last; cursor.position++) {
        cursor.position += take_gap(bytes, &cursor.gap_at);
        if (cursor.position >= end)
            return;
        uint8_t *target = out + (cursor.position - start);
        *target = (uint8_t)(*target + bytes[cursor.code_at++]);
    }
}

/* The words are stored as four planes, which compress better apart. New ones are taken from the
 * front, and the common ones are counted from the back. */
static void apply_words(const vfp_block *block, vfp_edit_cursor cursor, uint8_t *out,
                        uint32_t start, uint32_t end)
{
    const uint8_t *bytes = block->bytes;
    const uint8_t *planes = bytes + block->bounds[VFP_WORDS];
    size_t count = vf_vfp_section_size(block, VFP_WORDS) / VFP_WORD_SIZE;
    for (uint32_t last = block->bounds[VFP_CODES + 1]; cursor.code_at < last;) {
        uint32_t at = cursor.position + take_gap(bytes, &cursor.gap_at);
        size_t code = bytes[cursor.code_at++];
        size_t is_new = (code + 1) >> 8; /* a branch would go either way */
        const uint8_t *low =
            planes + ((cursor.new_words & (0 - is_new)) | ((count - 1 - code) & (is_new - 1)));
        uint32_t word = low[0] | (uint32_t)low[count] << 8 | (uint32_t)low[2 * count] << 16 |
                        (uint32_t)low[3 * count] << 24;
        cursor.new_words += (uint32_t)is_new;
        cursor.position = at + VFP_WORD_SIZE;
        if (at < start)
            continue;
        if (VFILE_WITH_CACHE && cursor.position <= end) {
            vf_put_le32(out + (at - start), vf_le32(out + (at - start)) + word);
            continue;
        }
        /* A low byte never depends on a higher one. */
        for (unsigned carry = 0; at < end && at < cursor.position; at++, word >>= 8, carry >>= 8) {
            carry += out[at - start] + (word & 0xFF);
            out[at - start] = (uint8_t)carry;
        }
        if (at >= end)
            return;
    }
}

void vf_vfp_apply_edits(const vfp_block *block, vfp_edit_cursor cursor, uint8_t *out,
                        uint32_t start, uint32_t end)
{
    if (vf_vfp_edit_width(block) == 1)
        apply_bytes(block, cursor, out, start, end);
    else
        apply_words(block, cursor, out, start, end);
}

/* ---- Validating a whole block ---- */

#if VFILE_WITH_CACHE
size_t vf_vfp_most_point_bytes(size_t size)
{
    return 2 * (size / POINT_SHARE);
}

size_t vf_vfp_plan_points(vfp_block *block)
{
    size_t share = block->bounds[VFP_SECTIONS] / POINT_SHARE;
    block->point_count = (uint32_t)vf_min(vf_vfp_section_size(block, VFP_KINDS) / COMMAND_STRIDE,
                                          share / sizeof(vfp_cursor));
    block->edit_point_count = (uint32_t)vf_min(vf_vfp_section_size(block, VFP_CODES) / EDIT_STRIDE,
                                               share / sizeof(vfp_edit_cursor));
    return block->point_count * sizeof(vfp_cursor) +
           block->edit_point_count * sizeof(vfp_edit_cursor);
}
#endif

static bool validate_commands(const vfp_block *block, const vfp_frame *frame, vfp_cursor *cursor,
                              uint32_t count)
{
    for (vfp_command command; count; count--)
        if (!(VFILE_WITH_CACHE ? vfp_take_command(block, cursor, &command, false)
                               : vf_vfp_next_command(block, cursor, &command)) ||
            !is_sound(block, frame, &command))
            return false;
    return true;
}

/* Raises *highest to the greatest code of a common word, plus one. */
static inline uint8_t count_new_words(const uint8_t *codes, size_t count, uint8_t *highest)
{
    uint8_t new_words = 0;
    uint8_t most = *highest;
    for (size_t i = 0; i < count; i++) {
        uint8_t next = (uint8_t)(codes[i] + 1);
        new_words = (uint8_t)(new_words + (next == 0));
        most = next > most ? next : most;
    }
    *highest = most;
    return new_words;
}

static bool validate_edits(const vfp_block *block, vfp_edit_cursor *cursor, uint32_t count)
{
    const uint8_t *bytes = block->bytes;
    uint32_t width = vf_vfp_edit_width(block);
    uint32_t word_count = vf_vfp_section_size(block, VFP_WORDS) / VFP_WORD_SIZE;
    uint32_t gaps_end = block->bounds[VFP_GAPS + 1];
    uint32_t gap_at = cursor->gap_at;
    uint64_t position = cursor->position;
    for (uint32_t i = 0; i < count; i++) {
        /* Most gaps take one byte, and eight of those add up at once. */
        uint64_t eight = VFILE_WITH_CACHE && count - i >= 8 && gaps_end - gap_at >= 8
                             ? vf_word(bytes + gap_at)
                             : UINT64_MAX;
        if (!(eight & 0x8080808080808080U)) {
            position += ((eight + (eight >> 8)) & 0x00FF00FF00FF00FFU) * 0x0001000100010001U >> 48;
            gap_at += 8;
            i += 7;
            continue;
        }
        if (VFILE_WITH_CACHE && gap_at < gaps_end && bytes[gap_at] < 0x80) {
            position += bytes[gap_at++];
            continue;
        }
        uint32_t after = gap_at;
        uint64_t gap;
        if (!vf_vfp_take_varint(bytes, &after, gaps_end, &gap) || after - gap_at > 5 ||
            gap > VFP_LONGEST_SPAN)
            return false;
        position += gap;
        gap_at = after;
    }
    position += (uint64_t)count * width;

    uint32_t new_words = cursor->new_words;
    uint8_t highest = 0;
    const uint8_t *codes = bytes + cursor->code_at;
    uint32_t left = word_count ? count : 0;
    for (; VFILE_WITH_CACHE && left >= CODES_AT_ONCE; left -= CODES_AT_ONCE, codes += CODES_AT_ONCE)
        new_words += count_new_words(codes, CODES_AT_ONCE, &highest);
    for (; left; left--, codes++)
        new_words += count_new_words(codes, 1, &highest);
    *cursor = (vfp_edit_cursor){(uint32_t)position, gap_at, cursor->code_at + count, new_words};
    return position < (uint64_t)block->place.span + width && new_words <= word_count &&
           highest <= word_count;
}

static bool validate(vfp_block *block, const vfp_frame *frame, void *room)
{
    vfp_cursor cursor = first_cursor(block);
    vfp_edit_cursor edits = first_edit_cursor(block);
    uint32_t command_count = vf_vfp_section_size(block, VFP_KINDS);
    uint32_t edit_count = vf_vfp_section_size(block, VFP_CODES);
#if VFILE_WITH_CACHE
    block->points = room;
    block->edit_points = (vfp_edit_cursor *)(block->points + block->point_count);
    for (uint32_t i = 0; i < block->point_count; i++) {
        uint32_t step = command_count / (block->point_count + 1 - i);
        if (!validate_commands(block, frame, &cursor, step))
            return false;
        block->points[i] = cursor;
        command_count -= step;
    }
    for (uint32_t i = 0; i < block->edit_point_count; i++) {
        uint32_t step = edit_count / (block->edit_point_count + 1 - i);
        if (!validate_edits(block, &edits, step))
            return false;
        block->edit_points[i] = edits;
        edit_count -= step;
    }
#endif
    (void)room;
    return validate_commands(block, frame, &cursor, command_count) &&
           validate_edits(block, &edits, edit_count) && cursor.position == block->place.span &&
           memcmp(cursor.at, block->bounds + 1, sizeof cursor.at) == 0 &&
           edits.gap_at == block->bounds[VFP_GAPS + 1] &&
           vf_vfp_section_size(block, VFP_WORDS) % VFP_WORD_SIZE == 0;
}

bool vf_vfp_decode(vfp_block *block, const vfp_frame *frame, vfp_codec *codec,
                   const uint8_t *stored, uint32_t head_size, void *points, uint8_t *out)
{
    block->bytes = out;
    return vf_vfp_unpack(codec, out, block->bounds[VFP_SECTIONS], stored + head_size,
                         block->place.size - VFP_CHECKSUM_SIZE - head_size) &&
           validate(block, frame, points);
}

#endif
