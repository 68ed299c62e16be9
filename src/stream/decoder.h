/* An inflate back end. Its whole state is one flat block, so a checkpoint is a copy of that block,
 * put back at the same address. */
#ifndef VF_DECODER_H
#define VF_DECODER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define VF_FULL_WINDOW_BITS 15U

typedef enum vf_wrapper {
    VF_STORED, /* not compressed at all; never given to a decoder */
    VF_RAW,
    VF_ZLIB,
    VF_GZIP
} vf_wrapper;

/* Both sizes fit in 32 bits, as the back ends' own fields do. */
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
    size_t (*state_size)(unsigned window_bits);
    bool (*init)(void *state, unsigned window_bits);
    void (*reset)(void *state, vf_wrapper wrapper);
    /* Advances `flow` past what it consumed and produced. */
    vf_decoded (*run)(void *state, vf_flow *flow);
    /* How many of the state's first bytes matter right now. */
    size_t (*live_size)(const void *state);
} vf_decoder;

extern const vf_decoder vf_zlib_decoder;
extern const vf_decoder vf_isal_decoder;

#endif
