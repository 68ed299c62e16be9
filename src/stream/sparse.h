/* Zero suppression: bitmaps say which bytes are not zero, and only those are stored. Diff streams
 * are mostly zeros, and so are the inflate windows over them. Each segment decodes alone. */
#ifndef VF_SPARSE_H
#define VF_SPARSE_H

#include "stream/packed.h"

/* The size of the coded form. Once that is past `most`, it may stop counting. */
size_t vf_sparse_measure(const uint8_t *bytes, size_t size, size_t most);
void vf_sparse_encode(uint8_t *out, const uint8_t *bytes, size_t size);

/* In both, `size` is that of the original bytes. */
void vf_sparse_decode(uint8_t *out, const uint8_t *coded, size_t size);

/* Decodes into `buffer` only the few kilobytes around `offset`, or none if they are zeros. */
vf_view vf_sparse_view(uint8_t *buffer, const uint8_t *coded, size_t size, size_t offset);

#endif
