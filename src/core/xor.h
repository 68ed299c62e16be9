#ifndef VF_XOR_H
#define VF_XOR_H

#include <stddef.h>
#include <stdint.h>

/* target[i] ^= mask[i], at any alignment. The two must not overlap. */
void vf_xor(uint8_t *target, const uint8_t *mask, size_t size);

#endif
