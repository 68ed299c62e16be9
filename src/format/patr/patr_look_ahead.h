/* Fetches the original's bytes for diff runs with few reads, by looking ahead in ctrl. A patch by
 * ResidualVM's diffr can have a hundred thousand runs of a few bytes, from all over the file. */
#ifndef VF_PATR_LOOK_AHEAD_H
#define VF_PATR_LOOK_AHEAD_H

#include "format/patr/patr_program.h"

typedef struct patr_look_ahead patr_look_ahead;

/* Deducts from *budget what it may come to take. NULL where it would not pay, or without memory. */
patr_look_ahead *vf_patr_look_ahead_create(const patr_program *program, vfile *original,
                                           size_t *budget);
void vf_patr_look_ahead_destroy(patr_look_ahead *self);

/* Announces a read of the result into `out`. */
void vf_patr_look_ahead_begin(patr_look_ahead *self, uint8_t *out, size_t size, uint32_t offset);

/* The original's bytes for the current diff run, from `skip` to the end of the run or of the read.
 * They may already lie in their place in `out`, and what follows there may be overwritten. NULL on
 * any failure, which an exact read will then meet or avoid. */
const uint8_t *vf_patr_look_ahead_fetch(patr_look_ahead *self, uint32_t skip);

/* For an original in memory, whose scattered runs would each wait for the processor's cache: asks
 * early for one that lies a few triples ahead. */
void vf_patr_prefetch(const patr_program *program, const vfile *original);

#endif
