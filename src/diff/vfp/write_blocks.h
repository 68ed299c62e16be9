/* The blocks of a VFP patch. The result is taken a segment at a time: matched against a window of
 * the original, planned into blocks, and sent as soon as those are compressed. */
#ifndef VF_WRITE_BLOCKS_H
#define VF_WRITE_BLOCKS_H

#include "diff/vfp/settings.h"

typedef struct vf_block_place {
    uint64_t start;  /* in the result */
    uint64_t offset; /* in the patch */
} vf_block_place;

typedef struct vf_written_blocks {
    vf_array index; /* of vf_block_place */
    uint64_t end;   /* the offset after the last block */
    size_t largest; /* as stored or as decoded */
} vf_written_blocks;

/* Sends the blocks that turn job->original into job->result. The two `taps`, unless NULL, get each
 * of those files once and in order, which spares the caller a reading. Set written->end to the
 * offset of the first block, and free written->index even if this fails. */
vfile_status vf_write_blocks(vf_job *job, const vf_vfp_settings *settings, const vfile_sink taps[2],
                             vf_written_blocks *written);

#endif
