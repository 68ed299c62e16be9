#include "core/build_options.h"

#if VFILE_WITH_ISAL
#include "stream/decoder.h"

#include <isa-l/igzip_lib.h>
#include <string.h>

/* What follows is decoded output, of which only tmp_out_valid bytes are in use. */
#define FIXED_PART offsetof(struct inflate_state, tmp_out_buffer)

/* ISA-L's 87 KB of state pay off only on a stream of some length, under a budget of some size. */
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
#define ISAL_FROM_LENGTH 1
#else
#define ISAL_FROM_LENGTH (32 * VF_KIB)
#endif
#define ISAL_FROM_BUDGET (256 * VF_KIB)

static bool isal_suits(const vf_packed *packed, size_t budget)
{
    /* It loses its place in optional header fields that span two calls. */
    return vf_is_deflate(packed->wrapper) && !packed->has_header_fields &&
           budget >= ISAL_FROM_BUDGET && packed->likely_length >= ISAL_FROM_LENGTH;
}

static size_t isal_state_size(unsigned window_bits)
{
    (void)window_bits;
    return sizeof(struct inflate_state);
}

static bool isal_init(void *state, unsigned window_bits)
{
    (void)window_bits;
    memset(state, 0, FIXED_PART); /* checkpoints read all of it */
    return true;
}

static void isal_reset(void *block, vf_wrapper wrapper)
{
    struct inflate_state *state = block;
    isal_inflate_init(state);
    state->crc_flag = wrapper == VF_GZIP   ? ISAL_GZIP
                      : wrapper == VF_ZLIB ? ISAL_ZLIB
                                           : ISAL_DEFLATE;
}

static void point_at(struct inflate_state *state, const vf_flow *flow)
{
    state->next_in = (uint8_t *)flow->in; /* only read, though not declared so */
    state->avail_in = (uint32_t)flow->in_size;
    state->next_out = flow->out;
    state->avail_out = (uint32_t)flow->out_size;
}

static vf_decoded isal_run(void *block, vf_flow *flow)
{
    struct inflate_state *state = block;
    point_at(state, flow);
    int result = isal_inflate(state);
    if (result < 0 || result == ISAL_NEED_DICT)
        return VF_DECODED_BAD;
    *flow = (vf_flow){state->next_in, state->avail_in, state->next_out, state->avail_out};
    return state->block_state == ISAL_BLOCK_FINISH ? VF_DECODED_ALL : VF_DECODED_SOME;
}

/* Straight into the output. isal_inflate() would go through a buffer of its own. */
static bool isal_run_once(void *block, const vf_flow *flow)
{
    struct inflate_state *state = block;
    point_at(state, flow);
    int result = isal_inflate_stateless(state);
    return (result == ISAL_DECOMP_OK || result == ISAL_END_INPUT) && state->avail_out == 0;
}

static size_t isal_live_size(const void *block)
{
    return FIXED_PART + (size_t)((const struct inflate_state *)block)->tmp_out_valid;
}

const vf_decoder vf_isal_decoder = {
    .suits = isal_suits,
    .state_size = isal_state_size,
    .init = isal_init,
    .reset = isal_reset,
    .run = isal_run,
    .run_once = isal_run_once,
    .live_size = isal_live_size,
};

#endif
