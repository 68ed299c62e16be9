/* A decompressor, behind the interface that streams use. To add one, write decoder_NAME.c and list
 * it in decoders.def. Its whole state is one block that the caller allocates and releases. */
#ifndef VF_DECODER_H
#define VF_DECODER_H

#include "stream/packed.h"

/* Both sizes fit in 32 bits, as the libraries' own fields do. */
typedef struct vf_flow {
    const uint8_t *in;
    size_t in_size;
    uint8_t *out;
    size_t out_size;
} vf_flow;

typedef enum vf_decoded {
    VF_DECODED_SOME,
    VF_DECODED_ALL, /* the end, with the wrapper's checksum found right */
    VF_DECODED_BAD
} vf_decoded;

typedef struct vf_decoder {
    /* Whether it can decode the stream, and is worth its state out of `budget`. */
    bool (*suits)(const vf_packed *packed, size_t budget);
    size_t (*state_size)(unsigned window_bits);
    bool (*init)(void *state, unsigned window_bits);
    void (*reset)(void *state, vf_wrapper wrapper);
    /* Advances `flow` past what it consumed and produced. */
    vf_decoded (*run)(void *state, vf_flow *flow);
    /* Optional, and faster than `run`: fills all of flow->out from the start of a VF_RAW stream, or
     * returns false. Either way the state must then be reset. */
    bool (*run_once)(void *state, const vf_flow *flow);
    /* A checkpoint is a copy of this many of the state's first bytes, put back at the same address.
     * 0 if the state cannot be copied. NULL in a build without VFILE_WITH_CACHE. */
    size_t (*live_size)(const void *state);
} vf_decoder;

#define VF_DECODER(name) extern const vf_decoder vf_##name##_decoder;
#include "stream/decoders.def"

#endif
