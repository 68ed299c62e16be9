/* Reading an N64 ROM in another byte order than it was dumped in. */
#ifndef VF_N64_BYTE_ORDER_H
#define VF_N64_BYTE_ORDER_H

#include "core/handle.h"
#include "n64/word_order.h"

vfile_status vf_n64_read_order(vfile *rom, vf_n64_order *order, vfile_error *error);

/* The same, for hints: a file that cannot be read is VF_NOT_N64. */
vf_n64_order vf_n64_order_of(vfile *file);

/* Reads the bytes at i ^ swap (0 to 3) for each i in the range, with zeros beyond the end. */
vfile_status vf_n64_read_swapped(vfile *rom, unsigned swap, uint8_t *out, size_t size,
                                 uint64_t offset, vfile_error *error);

#endif
