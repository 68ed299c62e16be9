/* One decoded block of a VFP patch: its commands, which make the bytes, and its edits, which then
 * add to some of them. Positions count from the block's start in the result. */
#ifndef VF_VFP_BLOCK_H
#define VF_VFP_BLOCK_H

#include "format/vfp/vfp_frame.h"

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

/* Reads the sizes and sources at the start of the stored block, whose place is set. Returns how
 * many bytes they take, or 0 if they are not sound. */
uint32_t vf_vfp_parse_head(vfp_block *block, const uint8_t *stored, const vfp_frame *frame);

static inline uint32_t vf_vfp_section_size(const vfp_block *block, enum vfp_section section)
{
    return block->bounds[section + 1] - block->bounds[section];
}

static inline uint32_t vf_vfp_edit_width(const vfp_block *block)
{
    return vf_vfp_section_size(block, VFP_WORDS) ? VFP_WORD_SIZE : 1;
}

#endif
