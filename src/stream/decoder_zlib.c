#include "stream/decoder.h"

#if VFILE_WITH_ZLIB

#define ZLIB_CONST
#include <zlib.h>

/* Forks of zlib pad and align their window. */
#define WINDOW_SLACK 144U

/* zlib allocates twice, its tables and later its window. zlib-ng 2.2 allocates once, with a full
 * window in it whatever was asked for. Either is served out of `memory`. */
typedef struct zlib_state {
    z_stream stream;
    size_t tables_size;
    size_t window_size;
    int window_bits;
    _Alignas(max_align_t) unsigned char memory[];
} zlib_state;

static voidpf note_request(voidpf context, uInt count, uInt size)
{
    *(size_t *)context = (size_t)count * size;
    return Z_NULL;
}

static voidpf serve_request(voidpf context, uInt count, uInt size)
{
    zlib_state *state = context;
    if (!state->stream.state)
        return state->memory;
    return (size_t)count * size <= state->window_size ? state->memory + state->tables_size : Z_NULL;
}

static void ignore_release(voidpf context, voidpf block)
{
    (void)context;
    (void)block;
}

/* zlib does not publish this size, but it asks for it first thing. */
static size_t tables_size(void)
{
    size_t size = 0;
    z_stream probe = {.zalloc = note_request, .zfree = ignore_release, .opaque = &size};
    (void)inflateInit(&probe);
    return size;
}

static bool zlib_suits(const vf_packed *packed, size_t budget)
{
    (void)budget;
    return vf_is_deflate(packed->wrapper);
}

static size_t window_size(size_t first_request, unsigned window_bits)
{
    return first_request >> VF_FULL_WINDOW_BITS ? 0 : ((size_t)1 << window_bits) + WINDOW_SLACK;
}

static size_t zlib_state_size(unsigned window_bits)
{
    size_t tables = tables_size();
    return sizeof(zlib_state) + tables + window_size(tables, window_bits);
}

static bool zlib_init(void *block, unsigned window_bits)
{
    zlib_state *state = block;
    memset(state, 0, zlib_state_size(window_bits)); /* checkpoints read all of it */
    state->stream.zalloc = serve_request;
    state->stream.zfree = ignore_release;
    state->stream.opaque = state;
    state->tables_size = tables_size();
    state->window_size = window_size(state->tables_size, window_bits);
    state->window_bits = (int)window_bits;
    return inflateInit2(&state->stream, state->window_bits) == Z_OK;
}

static void zlib_reset(void *block, vf_wrapper wrapper)
{
    zlib_state *state = block;
    int bits = state->window_bits;
    (void)inflateReset2(&state->stream,
                        wrapper == VF_RAW ? -bits : bits + (wrapper == VF_GZIP ? 16 : 0));
}

static vf_decoded zlib_run(void *block, vf_flow *flow)
{
    z_stream *stream = &((zlib_state *)block)->stream;
    stream->next_in = flow->in;
    stream->avail_in = (uInt)flow->in_size;
    stream->next_out = flow->out;
    stream->avail_out = (uInt)flow->out_size;
    int result = inflate(stream, Z_NO_FLUSH);
    *flow = (vf_flow){stream->next_in, stream->avail_in, stream->next_out, stream->avail_out};
    if (result == Z_STREAM_END)
        return VF_DECODED_ALL;
    return result == Z_OK || result == Z_BUF_ERROR ? VF_DECODED_SOME : VF_DECODED_BAD;
}

static size_t zlib_live_size(const void *block)
{
    const zlib_state *state = block;
    size_t size = sizeof *state + state->tables_size + state->window_size;
    /* A stand-in for zlib may keep its state elsewhere, such as in an accelerator. */
    return (uintptr_t)state->stream.state - (uintptr_t)block < size ? size : 0;
}

const vf_decoder vf_zlib_decoder = {
    .suits = zlib_suits,
    .state_size = zlib_state_size,
    .init = zlib_init,
    .reset = zlib_reset,
    .run = zlib_run,
    .live_size = VFILE_WITH_CACHE ? zlib_live_size : NULL,
};

#endif
