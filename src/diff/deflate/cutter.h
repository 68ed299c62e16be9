/* Cuts DEFLATE streams into pieces. The cuts depend on the stream alone, so the patch that makes a
 * stream and the next one, which changes it, agree on them. */
#ifndef VF_CUTTER_H
#define VF_CUTTER_H

#include "diff/deflate/finder.h"

/* Gets each piece in both forms. Its offset in the view is not known yet. */
typedef struct vf_piece_sink {
    vfile_status (*take)(void *context, const vf_piece *piece, const uint8_t *bytes,
                         const uint8_t *tokens);
    void *context;
} vf_piece_sink;

typedef struct vf_cutter vf_cutter;

/* NULL without memory; else one block for the caller to release. If it `proves`, a stream is sound
 * only if its tokens give its bytes back. */
vf_cutter *vf_cutter_create(vf_finder *finder, bool proves);

/* Moves the finder past the stream if it is sound. If not, the sink must forget its pieces. */
vfile_status vf_cut_stream(vf_cutter *cutter, vf_stream_place start, const vf_piece_sink *sink,
                           bool *is_sound);

#endif
