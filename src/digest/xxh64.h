/* XXH64, the checksum that zstd frames use. It is fast in portable C, and unlike a CRC it also
 * notices a change to a record that ends in its own CRC. */
#ifndef VF_XXH64_H
#define VF_XXH64_H

#include <stddef.h>
#include <stdint.h>

#define VF_XXH64_STRIPE 32U

typedef struct vf_xxh64_state {
    uint64_t lanes[4];
    uint64_t length;
    uint8_t tail[VF_XXH64_STRIPE];
} vf_xxh64_state;

void vf_xxh64_start(vf_xxh64_state *state, uint64_t seed);
void vf_xxh64_add(vf_xxh64_state *state, const void *data, size_t size);
uint64_t vf_xxh64_end(const vf_xxh64_state *state);

uint64_t vf_xxh64(uint64_t seed, const void *data, size_t size);

#endif
