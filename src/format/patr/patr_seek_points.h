/* Places in ctrl, noted in passing so that a seek need not start from the first triple. */
#ifndef VF_PATR_SEEK_POINTS_H
#define VF_PATR_SEEK_POINTS_H

#include "core/array.h"

/* Where things stand at the start of a triple. */
typedef struct patr_place {
    uint64_t triple;
    int64_t old_offset; /* may lie anywhere between diff runs */
    uint32_t new_offset;
    uint32_t diff_offset; /* diff bytes so far; the rest of new_offset were extra bytes */
} patr_place;

/* Places noted at every 2^stride_bits triples, when the patch brings none. */
typedef struct patr_seek_points {
    vf_array places;
    size_t budget;
    unsigned stride_bits;
} patr_seek_points;

patr_seek_points vf_patr_seek_points_start(size_t budget);

/* Keeps `place` if it is the next one due. Failing to is never an error. */
void vf_patr_seek_points_note(patr_seek_points *points, const patr_place *place,
                              const vfile_allocator *allocator);

/* The last point at or before `offset` in the result, or else the start. */
patr_place vf_patr_seek_points_find(const patr_seek_points *points, uint32_t offset);

#endif
