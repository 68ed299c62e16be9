/* Places in ctrl, noted on the way through it so that a seek need not start from the first triple.
 */
#ifndef VF_PATR_MARKS_H
#define VF_PATR_MARKS_H

#include "core/array.h"

/* Where things stand at the start of a triple. */
typedef struct patr_place {
    uint64_t triple;
    int64_t old_offset; /* may lie anywhere between diff runs */
    uint32_t new_offset;
    uint32_t diff_offset; /* diff bytes so far; the rest of new_offset were extra bytes */
} patr_place;

/* Places noted at every 2^stride_bits triples, when the patch brings none. */
typedef struct patr_marks {
    vf_array places;
    size_t budget;
    unsigned stride_bits;
} patr_marks;

patr_marks vf_patr_marks_start(size_t budget);

/* Keeps `place` if it is the next one due. Failing to is never an error. */
void vf_patr_marks_note(patr_marks *marks, const patr_place *place,
                        const vfile_allocator *allocator);

/* The last mark at or before `offset` in the result, or else the start. */
patr_place vf_patr_marks_find(const patr_marks *marks, uint32_t offset);

#endif
