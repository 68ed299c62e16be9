/* A thread that inflates a stream ahead of a reader who goes straight through it. */
#ifndef VF_FORERUNNER_H
#define VF_FORERUNNER_H

#include "codec/stream.h"

#define VF_FORERUNNER (VF_THREADS && VF_CACHE)

typedef struct vf_forerunner vf_forerunner;

/* NULL unless it would pay and fits the budget. The inflater must be at its start, and
 * belongs to the forerunner until vf_forerunner_destroy(). */
vf_forerunner *vf_forerunner_create(vf_inflater *inflater, size_t budget);

/* Gives up the last view and waits for the next. False if that does not hold `offset`, or if the
 * thread has stopped short of it; the inflater is then left to find and report the cause. */
bool vf_forerunner_next(vf_forerunner *self, uint64_t offset, vf_view *view);

/* Leaves the inflater at a multiple of VF_STREAM_MOST_BUFFER, at its end, or lost. */
void vf_forerunner_destroy(vf_forerunner *self);

#endif
