/* The copies of a BPS patch, and what they cost. Whatever lies between them is literal. */
#ifndef VF_DIFF_BPS_COPY_H
#define VF_DIFF_BPS_COPY_H

#include "diff/job.h"

/* The file that a copy reads. */
typedef enum vf_bps_side {
    VF_BPS_OLD,
    VF_BPS_NEW,
    VF_BPS_SIDES
} vf_bps_side;

typedef struct vf_bps_copy {
    uint32_t start, end; /* in the new file */
    uint32_t from;
    vf_bps_side side;
} vf_bps_copy;

static inline vf_bytes vf_bps_file(const vf_job *job, vf_bps_side side)
{
    return side == VF_BPS_NEW ? job->new : job->old;
}

/* Such a copy is a source read, which takes no step and moves no cursor. */
static inline bool vf_bps_is_in_place(const vf_bps_copy *copy)
{
    return copy->side == VF_BPS_OLD && copy->from == copy->start;
}

/* Where the copy stops reading, and so leaves its cursor. */
static inline uint32_t vf_bps_from_end(const vf_bps_copy *copy)
{
    return copy->from + (copy->end - copy->start);
}

/* The same copy without its part before `start`. */
static inline vf_bps_copy vf_bps_rest(vf_bps_copy copy, uint32_t start)
{
    return (vf_bps_copy){start, copy.end, copy.from + (start - copy.start), copy.side};
}

static inline uint64_t vf_bps_step(uint32_t cursor, uint32_t from)
{
    return from < cursor ? (uint64_t)(cursor - from) << 1 | 1 : (uint64_t)(from - cursor) << 1;
}

/* In bytes, for a number below 2^35. */
static inline uint32_t vf_bps_number_size(uint64_t value)
{
    return 1U + (value >= 0x80) + (value >= 0x4080) + (value >= 0x204080) + (value >= 0x10204080);
}

#endif
