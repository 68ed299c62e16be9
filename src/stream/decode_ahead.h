/* A strategy for a sequential reader: a thread decodes ahead of it. At the first seek or failure,
 * the stream goes back to the plain strategy. */
#ifndef VF_DECODE_AHEAD_H
#define VF_DECODE_AHEAD_H

#include "stream/stream_strategy.h"

#define VF_DECODE_AHEAD (VFILE_WITH_THREADS && VFILE_WITH_CACHE)

/* Takes over a plain stream that has not been read yet, if that would pay and fits the budget. */
void vf_decode_ahead_start(vf_stream *stream, size_t budget);

/* For a stream that has `ahead`. */
void vf_decode_ahead_stop(vf_stream *stream);

#endif
