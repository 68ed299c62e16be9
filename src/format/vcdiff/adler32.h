/* Adler-32, as in zlib. */
#ifndef VF_ADLER32_H
#define VF_ADLER32_H

#include <stddef.h>
#include <stdint.h>

#define VF_ADLER32_START 1U

uint32_t vf_adler32(uint32_t adler, const uint8_t *bytes, size_t size);

#endif
