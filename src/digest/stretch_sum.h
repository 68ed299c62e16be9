/* The checksum by which an update knows a file. Each stretch is hashed with the checksum of those
 * before it as the seed. So the last stands for the whole file, and yet each can be checked alone.
 */
#ifndef VF_STRETCH_SUM_H
#define VF_STRETCH_SUM_H

#include "digest/xxh64.h"

#include <vfile/vfile.h>

#define VF_STRETCH ((uint32_t)512 * 1024)

static inline uint64_t vf_stretch_count(uint64_t size)
{
    return size / VF_STRETCH + (size % VF_STRETCH != 0);
}

typedef struct vf_stretch_sum {
    vf_xxh64_state stretch;
    uint32_t before;        /* the checksum up to the start of that stretch */
    const vfile_sink *next; /* for vf_stretch_sum_sink(); may be NULL */
} vf_stretch_sum;

/* `before` is 0 at the start of a file. */
vf_stretch_sum vf_stretch_sum_start(uint32_t before, const vfile_sink *next);
void vf_stretch_sum_add(vf_stretch_sum *sum, const void *data, size_t size);

/* Of the bytes so far. */
uint32_t vf_stretch_sum_value(const vf_stretch_sum *sum);

/* Sums what passes through it on the way to `next`. */
vfile_sink vf_stretch_sum_sink(vf_stretch_sum *sum);

#endif
