#ifndef VF_XOR_H
#define VF_XOR_H

#include <stddef.h>
#include <stdint.h>

/* out[i] = base[i] ^ mask[i], at any alignment. `out` may be `base`; there is no other overlap. */
void vf_xor_copy(uint8_t *out, const uint8_t *base, const uint8_t *mask, size_t size);

static inline void vf_xor(uint8_t *target, const uint8_t *mask, size_t size)
{
    vf_xor_copy(target, target, mask, size);
}

#endif
