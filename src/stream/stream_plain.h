/* Seeking in a stream without an index: from the start, or from what was cached on the way. */
#ifndef VF_STREAM_PLAIN_H
#define VF_STREAM_PLAIN_H

#include "stream/stream_strategy.h"

extern const vf_stream_strategy vf_plain_strategy;

#endif
