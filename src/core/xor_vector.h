/* 16 bytes at a time, on the processors that always have vector instructions. */
#ifndef VF_XOR_VECTOR_H
#define VF_XOR_VECTOR_H

#include <stddef.h>
#include <stdint.h>

#if defined(__SSE2__) || defined(_M_X64)
#include <emmintrin.h>
#define VF_VECTOR_SIZE ((size_t)16)
typedef __m128i vf_vector;

static inline vf_vector vf_vector_xor(const uint8_t *a, const uint8_t *b)
{
    return _mm_xor_si128(_mm_loadu_si128((const void *)a), _mm_loadu_si128((const void *)b));
}

static inline void vf_vector_store(uint8_t *out, vf_vector vector)
{
    _mm_storeu_si128((void *)out, vector);
}

#elif defined(__ARM_NEON)
#include <arm_neon.h>
#define VF_VECTOR_SIZE ((size_t)16)
typedef uint8x16_t vf_vector;

static inline vf_vector vf_vector_xor(const uint8_t *a, const uint8_t *b)
{
    return veorq_u8(vld1q_u8(a), vld1q_u8(b));
}

static inline void vf_vector_store(uint8_t *out, vf_vector vector)
{
    vst1q_u8(out, vector);
}
#endif

#endif
