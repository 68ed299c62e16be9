/* The checksum of the small profile of VFP 2. */
#ifndef VF_SMALL_HASH_H
#define VF_SMALL_HASH_H

#include <stddef.h>
#include <stdint.h>

/* Continues `hash`. No CRC or sum would do here: firmware often holds its own, and all such images
 * of one size then have the same. */
uint32_t vf_small_hash(uint32_t hash, const uint8_t *bytes, size_t size);

#endif
