/* Drops runs of zeros at about the speed of a copy. Diff streams are mostly zeros, and so are the
 * inflate windows over them. */
#ifndef VF_ZERO_RLE_H
#define VF_ZERO_RLE_H

#include <stddef.h>
#include <stdint.h>

/* Returns the coded size. With `out` NULL it only measures, and may stop once past `most`. */
size_t vf_zero_rle_encode(uint8_t *out, const uint8_t *bytes, size_t size, size_t most);

/* `size` is that of the original bytes. */
void vf_zero_rle_decode(uint8_t *out, const uint8_t *rle, size_t size);

#endif
