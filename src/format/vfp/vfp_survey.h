/* Checking a decoded block once, and then finding the commands and edits for any position in it. */
#ifndef VF_VFP_SURVEY_H
#define VF_VFP_SURVEY_H

#include "format/vfp/vfp_block.h"

/* The most room that the seek points of a block of `size` decoded bytes take. */
size_t vf_vfp_most_point_bytes(size_t size);

/* After the head is parsed: chooses how many seek points to keep, and returns their size. */
size_t vf_vfp_plan_points(vfp_block *block);

/* Checks every command and edit of the decoded block, and notes the seek points in `room`. The
 * functions below rely on it. */
bool vf_vfp_survey(vfp_block *block, const vfp_frame *frame, void *room);

/* A cursor at or before the command that makes `position`. */
vfp_cursor vf_vfp_seek(const vfp_block *block, uint32_t position);

/* Moves to the first edit that ends after `position`. Returns where it starts, or UINT32_MAX if
 * there is none. */
uint32_t vf_vfp_seek_edit(const vfp_block *block, uint32_t position, vfp_edit_cursor *cursor);

/* Applies the edits from `cursor` on that start inside the range, to its bytes in `out`. */
void vf_vfp_apply_edits(const vfp_block *block, vfp_edit_cursor cursor, uint8_t *out,
                        uint32_t start, uint32_t end);

#endif
