/* Decoding a block's commands. It is inline, since a patch may have one for each line of a text. */
#ifndef VF_VFP_COMMAND_H
#define VF_VFP_COMMAND_H

#include "format/vfp/vfp_block.h"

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
                                   enum vfp_section section, uint64_t *value, bool is_surveyed)
{
    uint32_t at = cursor->at[section];
    uint32_t end = block->bounds[section + 1];
    if (!VFILE_WITH_CACHE)
        return vf_vfp_take_varint(block->bytes, &cursor->at[section], end, value);
    if ((is_surveyed || at < end) && block->bytes[at] < 0x80) {
        *value = block->bytes[cursor->at[section]++];
        return true;
    }
    uint64_t longer; /* these two are apart from the cursor, which can then stay in registers */
    bool is_whole = vf_vfp_take_varint(block->bytes, &at, end, &longer);
    cursor->at[section] = at;
    *value = longer;
    return is_surveyed || is_whole;
}

static inline uint64_t vfp_take_source(const vfp_block *block, vfp_cursor *cursor,
                                       const vfp_command *command, uint64_t offset)
{
    uint64_t step = offset >> 1 ^ (0 - (offset & 1));
    if (VF_VFP_READS_FEATURES && command->kind >= VFP_FROM_RESULT) {
        cursor->result_shift += (uint32_t)step;
        return (uint32_t)(command->copy_start + cursor->result_shift);
    }
    unsigned slot = command->kind - VFP_FROM_ORIGINAL;
    if (slot >= VFP_RECENT_SHIFTS)
        return offset;
    vfp_note_shift(cursor->shifts, slot, cursor->shifts[slot] + step);
    return block->place.start + command->copy_start + cursor->shifts[0];
}

/* Returns false after the last command and, unless the block is surveyed, for a malformed one. */
static inline bool vfp_take_command(const vfp_block *block, vfp_cursor *cursor,
                                    vfp_command *command, bool is_surveyed)
{
    uint64_t literals;
    uint64_t copied = 0;
    uint64_t offset = 0;
    if (cursor->at[VFP_KINDS] == block->bounds[VFP_KINDS + 1])
        return false;
    command->kind = block->bytes[cursor->at[VFP_KINDS]++];
    if (!vfp_take_number(block, cursor, VFP_LITERAL_LENGTHS, &literals, is_surveyed) ||
        (command->kind != VFP_NO_COPY &&
         !(vfp_take_number(block, cursor, VFP_COPY_LENGTHS, &copied, is_surveyed) &&
           vfp_take_number(block, cursor, VFP_OFFSETS, &offset, is_surveyed))))
        return false;
    if (!is_surveyed && (literals > block->bounds[VFP_LITERALS + 1] - cursor->at[VFP_LITERALS] ||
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

/* For a block that has been surveyed. A small build has one copy of the code, with the checks. */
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
