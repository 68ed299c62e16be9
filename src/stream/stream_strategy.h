/* A stream's state, the interface of the strategies that seek in it, and the steps they share. */
#ifndef VF_STREAM_STRATEGY_H
#define VF_STREAM_STRATEGY_H

#include "stream/inflater.h"
#include "stream/packed.h"
#include "stream/record_table.h"

typedef struct vf_stream {
    vf_view view;
    const struct vf_stream_strategy *strategy; /* NULL while it is closed */
    vf_inflater inflater;
    uint8_t *buffer;
    size_t capacity;
    vf_table parts;                /* empty if there is no index */
    struct vf_stream_cache *cache; /* NULL without the budget for one */
    struct vf_decode_ahead *ahead; /* while there is one, it has the inflater */
    uint32_t entered;              /* the part that the inflater is in */
    bool checked;                  /* the inflater has once reached the end */
    bool damaged;                  /* a failure cast doubt on all that comes before it */
} vf_stream;

/* Each function is the one of stream.h, for a stream that is open and not damaged. */
typedef struct vf_stream_strategy {
    vfile_status (*load)(vf_stream *stream, uint64_t offset, vfile_error *error);
    vfile_status (*check)(vf_stream *stream, uint64_t used, bool thorough, vfile_error *error);
} vf_stream_strategy;

/* Seeks without an index: from the start, or from what was cached on the way. */
extern const vf_stream_strategy vf_plain_strategy;

/* Decodes the next `size` bytes, or the last ones, into the view. */
vfile_status vf_stream_advance(vf_stream *stream, size_t size, vfile_error *error);

/* Decodes to the end, continuing *crc if it is given. */
vfile_status vf_stream_drain(vf_stream *stream, uint64_t used, uint32_t *crc, vfile_error *error);

static inline vfile_status vf_stream_fail(const vf_stream *stream, const char *problem,
                                          vfile_error *error)
{
    return vf_packed_fail(&stream->inflater.packed, problem, error);
}

#endif
