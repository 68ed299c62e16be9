/* Reading an N64 ROM in another byte order than it was dumped in. */
#ifndef VF_N64_BYTE_ORDER_H
#define VF_N64_BYTE_ORDER_H

#include "core/handle.h"
#include "n64/word_order.h"

vfile_status vf_n64_order_of(vfile *rom, vf_n64_order *order, vfile_error *error);

/* Reads the bytes at i ^ swap (0 to 3) for each i in the range, with zeros beyond the end. */
vfile_status vf_n64_read_swapped(vfile *rom, unsigned swap, uint8_t *out, size_t size,
                                 uint64_t offset, vfile_error *error);

vfile_status vf_n64_swapped_crc(vfile *rom, unsigned swap, uint32_t *crc, const vf_pass *pass);

#endif
