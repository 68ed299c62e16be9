/* A thread that inflates a stream ahead of a reader who goes straight through it. */
#ifndef VF_DECODE_AHEAD_H
#define VF_DECODE_AHEAD_H

#include "stream/stream.h"

#define VF_DECODE_AHEAD (VFILE_WITH_THREADS && VFILE_WITH_CACHE)

typedef struct vf_decode_ahead vf_decode_ahead;

/* NULL unless it would pay and fits the budget. The inflater must be at its start, and
 * belongs to the thread until vf_decode_ahead_destroy(). */
vf_decode_ahead *vf_decode_ahead_create(vf_inflater *inflater, size_t budget);

/* Gives up the last view and waits for the next. False if that does not hold `offset`, or if the
 * thread has stopped short of it; the inflater is then left to find and report the cause. */
bool vf_decode_ahead_next(vf_decode_ahead *self, uint64_t offset, vf_view *view);

/* Leaves the inflater at a multiple of VF_STREAM_MOST_BUFFER, at its end, or lost. */
void vf_decode_ahead_destroy(vf_decode_ahead *self);

#endif
