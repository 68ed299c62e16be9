/* A file with its chosen pieces seen as tokens, for the matcher to read; and the table that tells
 * a reader of the patch to see it so. */
#ifndef VF_TOKEN_VIEW_H
#define VF_TOKEN_VIEW_H

#include "deflate/piece.h"
#include "diff/write/byte_writer.h"

/* Set the first group, and zero the rest. */
typedef struct vf_token_view {
    const vf_job *job;
    vfile *file;
    vf_array pieces; /* in order, with their offsets in the file */

    vfile *handle;
    uint32_t largest_piece;
    struct vf_view_room *room;
    vfile_error failure; /* says more than the handle's own error can */
} vf_token_view;

/* Places the pieces in the view, and opens the handle. Free the view even if this fails. */
vfile_status vf_token_view_open(vf_token_view *view);
void vf_token_view_free(vf_token_view *view);

/* Where an offset of the file lies in the view. One inside a piece gives that piece's start. */
uint64_t vf_token_view_locate(const vf_token_view *view, uint64_t offset);

void vf_emit_piece_table(vf_byte_writer *out, const vf_token_view *view);

#endif
