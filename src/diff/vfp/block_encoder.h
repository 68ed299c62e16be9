/* A plain block as it is stored: with the better width of edits, compressed and summed. */
#ifndef VF_BLOCK_ENCODER_H
#define VF_BLOCK_ENCODER_H

#include "diff/vfp/block_builder.h"
#include "diff/vfp/compressor.h"

/* For one thread. */
typedef struct vf_block_encoder {
    vf_compressor compressor;
    vf_array scratch;
} vf_block_encoder;

void vf_block_encoder_free(vf_block_encoder *encoder);

/* Fills the empty `out`, and stores the size of its sections. Returns false without memory. */
bool vf_encode_block(vf_block_encoder *encoder, const vf_plain_block *block, vf_array *out,
                     size_t *decoded_size);

#endif
