/* XOR of 16 bytes, on the processors that always have vector instructions. */
#ifndef VF_XOR_VECTOR_H
#define VF_XOR_VECTOR_H

#include <stdint.h>

#if defined(__SSE2__)
#include <emmintrin.h>
#define VF_VECTOR_SIZE 16

static inline void vf_xor_vector(uint8_t *target, const uint8_t *mask)
{
    __m128i a = _mm_loadu_si128((const void *)target);
    __m128i b = _mm_loadu_si128((const void *)mask);
    _mm_storeu_si128((void *)target, _mm_xor_si128(a, b));
}

#elif defined(__ARM_NEON)
#include <arm_neon.h>
#define VF_VECTOR_SIZE 16

static inline void vf_xor_vector(uint8_t *target, const uint8_t *mask)
{
    vst1q_u8(target, veorq_u8(vld1q_u8(target), vld1q_u8(mask)));
}
#endif

#endif
