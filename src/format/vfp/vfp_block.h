/* One decoded block of a VFP patch: its commands, which make the bytes, and its edits, which then
 * add to some of them. Positions count from the block's start in the result. */
#ifndef VF_VFP_BLOCK_H
#define VF_VFP_BLOCK_H

#include "format/vfp/vfp_codec.h"

/* Where things stand before a command. */
typedef struct vfp_cursor {
    uint32_t position;
    uint32_t at[VFP_LITERALS + 1]; /* in each section of the commands */
    uint32_t result_shift;
    uint64_t shifts[VFP_RECENT_SHIFTS];
} vfp_cursor;

/* Where things stand before an edit. */
typedef struct vfp_edit_cursor {
    uint32_t position; /* the end of the edit before */
    uint32_t gap_at;
    uint32_t code_at;
    uint32_t new_words;
} vfp_edit_cursor;

typedef struct vfp_block {
    vfp_place place;
    const uint8_t *bytes;
    uint32_t bounds[VFP_SECTIONS + 1]; /* of the sections in `bytes` */
    uint32_t source_count;
    uint32_t sources[VFP_MOST_SOURCES]; /* how many blocks back each lies */
#if VFILE_WITH_CACHE
    /* Cursors at even steps, so that a read need not walk from the block's start. */
    vfp_cursor *points;
    vfp_edit_cursor *edit_points;
    uint32_t point_count;
    uint32_t edit_point_count;
#endif
} vfp_block;

/* Reads a varint that must end before `end`, and moves *at past it. */
bool vf_vfp_take_varint(const uint8_t *bytes, uint32_t *at, uint32_t end, uint64_t *value);

/* Whether a block as it is stored has the right checksum. */
bool vf_vfp_is_intact(const vfp_place *place, const uint8_t *stored);

/* Reads the sizes and sources at the start of the stored block, whose place is set. Returns how
 * many bytes they take, or 0 if they are not sound. */
uint32_t vf_vfp_parse_head(vfp_block *block, const uint8_t *stored, const vfp_frame *frame);

/* The most room that the seek points of a block of `size` decoded bytes take. */
size_t vf_vfp_most_point_bytes(size_t size);

/* After the head is parsed: chooses how many seek points to keep, and returns their size. */
size_t vf_vfp_plan_points(vfp_block *block);

/* Unpacks the sections into `out`, checks every command and edit, and notes the seek points in
 * `points`. The functions below rely on it. */
bool vf_vfp_decode(vfp_block *block, const vfp_frame *frame, vfp_codec *codec,
                   const uint8_t *stored, uint32_t head_size, void *points, uint8_t *out);

/* A cursor at or before the command that makes `position`. */
vfp_cursor vf_vfp_seek(const vfp_block *block, uint32_t position);

/* Moves to the first edit that ends after `position`. Returns where it starts, or UINT32_MAX if
 * there is none. */
uint32_t vf_vfp_seek_edit(const vfp_block *block, uint32_t position, vfp_edit_cursor *cursor);

/* Applies the edits from `cursor` on that start inside the range, to its bytes in `out`. */
void vf_vfp_apply_edits(const vfp_block *block, vfp_edit_cursor cursor, uint8_t *out,
                        uint32_t start, uint32_t end);

static inline uint32_t vf_vfp_section_size(const vfp_block *block, enum vfp_section section)
{
    return block->bounds[section + 1] - block->bounds[section];
}

static inline uint32_t vf_vfp_edit_width(const vfp_block *block)
{
    return vf_vfp_section_size(block, VFP_WORDS) ? VFP_WORD_SIZE : 1;
}

/* ---- Commands, decoded inline since a patch may have one for each line of a text ---- */

/* Literals for [start, copy_start), and then a copy for [copy_start, end). */
typedef struct vfp_command {
    uint32_t start;
    uint32_t copy_start;
    uint32_t end;
    unsigned kind;
    const uint8_t *literals;
    uint64_t source; /* an offset in the original, a position in a block, or the byte of a fill */
} vfp_command;

static inline bool vfp_take_number(const vfp_block *block, vfp_cursor *cursor,
                                   enum vfp_section section, uint64_t *value, bool is_valid)
{
    uint32_t at = cursor->at[section];
    uint32_t end = block->bounds[section + 1];
    if (!VFILE_WITH_CACHE)
        return vf_vfp_take_varint(block->bytes, &cursor->at[section], end, value);
    if ((is_valid || at < end) && block->bytes[at] < 0x80) {
        *value = block->bytes[cursor->at[section]++];
        return true;
    }
    /* Up to four bytes need no branch on the length, which would go either way. */
    uint32_t four = end - at >= 4 ? vf_le32(block->bytes + at) : UINT32_MAX;
    uint32_t stops = ~four & 0x80808080U;
    if (stops) {
        uint32_t own = stops ^ (stops - 1); /* the bits up to the first stop */
        four &= own;
        *value =
            (four & 0x7F) | (four >> 1 & 0x3F80) | (four >> 2 & 0x1FC000) | (four >> 3 & 0xFE00000);
        cursor->at[section] += (own & 0x01010101U) * 0x01010101U >> 24;
        return true;
    }
    uint64_t longer; /* these two are apart from the cursor, which can then stay in registers */
    bool is_whole = vf_vfp_take_varint(block->bytes, &at, end, &longer);
    cursor->at[section] = at;
    *value = longer;
    return is_valid || is_whole;
}

static inline uint64_t vfp_take_source(const vfp_block *block, vfp_cursor *cursor,
                                       const vfp_command *command, uint64_t offset)
{
    uint64_t step = offset >> 1 ^ (0 - (offset & 1));
    if (command->kind >= VFP_FROM_RESULT) {
        cursor->result_shift += (uint32_t)step;
        return (uint32_t)(command->copy_start + cursor->result_shift);
    }
    unsigned slot = command->kind - VFP_FROM_ORIGINAL;
    if (slot >= VFP_RECENT_SHIFTS)
        return offset;
    vfp_note_shift(cursor->shifts, slot, cursor->shifts[slot] + step);
    return block->place.start + command->copy_start + cursor->shifts[0];
}

/* Returns false after the last command and, unless the block is valid, for a malformed one. */
static inline bool vfp_take_command(const vfp_block *block, vfp_cursor *cursor,
                                    vfp_command *command, bool is_valid)
{
    uint64_t literals;
    uint64_t copied = 0;
    uint64_t offset = 0;
    if (cursor->at[VFP_KINDS] == block->bounds[VFP_KINDS + 1])
        return false;
    command->kind = block->bytes[cursor->at[VFP_KINDS]++];
    if (!vfp_take_number(block, cursor, VFP_LITERAL_LENGTHS, &literals, is_valid) ||
        (command->kind != VFP_NO_COPY &&
         !(vfp_take_number(block, cursor, VFP_COPY_LENGTHS, &copied, is_valid) &&
           vfp_take_number(block, cursor, VFP_OFFSETS, &offset, is_valid))))
        return false;
    if (!is_valid && (literals > block->bounds[VFP_LITERALS + 1] - cursor->at[VFP_LITERALS] ||
                      !vf_fits(cursor->position + literals, copied, block->place.span)))
        return false;
    command->start = cursor->position;
    command->copy_start = command->start + (uint32_t)literals;
    command->end = cursor->position = command->copy_start + (uint32_t)copied;
    command->literals = block->bytes + cursor->at[VFP_LITERALS];
    cursor->at[VFP_LITERALS] += (uint32_t)literals;
    command->source = vfp_take_source(block, cursor, command, offset);
    return true;
}

/* For a block that has been validated. A small build has one copy of the code, with the checks. */
#if VFILE_WITH_CACHE
static inline bool vf_vfp_next_command(const vfp_block *block, vfp_cursor *cursor,
                                       vfp_command *command)
{
    return vfp_take_command(block, cursor, command, true);
}
#else
bool vf_vfp_next_command(const vfp_block *block, vfp_cursor *cursor, vfp_command *command);
#endif

#endif
