/* A file with its pieces in the other form: a compressed file seen as tokens, or tokens seen as a
 * compressed file. Between the pieces, reads go straight through.
 *
 * A read must convert whole pieces. Where one patch lies on another, that would round a read out at
 * every level, and convert to bytes only to convert back. So a layer that wants a piece as tokens
 * first asks for them as such, by vf_read_tokens(). However deep the stack is, a read then converts
 * at its top and at its bottom. */
#ifndef VF_PIECE_LAYER_H
#define VF_PIECE_LAYER_H

#include "format/vfp/deflate/piece_table.h"

/* The original's layer shows tokens, and the result's shows bytes. If `is_checked`, the original is
 * known to be right, and so is not blamed for a failure. */
vfile_status vf_piece_layer_open(vfile **layer, vfile *parent, const vfp_frame *frame,
                                 vfp_side side, bool is_checked, const vfile_allocator *allocator,
                                 size_t budget, vfile_error *error);

/* What a fixed allocator spends on one with no budget. */
size_t vf_piece_layer_footprint(uint32_t largest_piece);

#endif
