/* Integers in stored byte orders, at any alignment. */
#ifndef VF_BYTES_H
#define VF_BYTES_H

#include "core/build_options.h"

#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define VF_KIB ((size_t)1024)
#define VF_MIB (1024 * VF_KIB)
#define VF_COUNT(array) (sizeof(array) / sizeof((array)[0]))

static inline uint16_t vf_le16(const uint8_t *p)
{
    return (uint16_t)(p[0] | p[1] << 8);
}

static inline uint32_t vf_le32(const uint8_t *p)
{
    return p[0] | (uint32_t)p[1] << 8 | (uint32_t)p[2] << 16 | (uint32_t)p[3] << 24;
}

static inline uint64_t vf_le64(const uint8_t *p)
{
    return vf_le32(p) | (uint64_t)vf_le32(p + 4) << 32;
}

static inline uint32_t vf_be32(const uint8_t *p)
{
    return (uint32_t)p[0] << 24 | (uint32_t)p[1] << 16 | (uint32_t)p[2] << 8 | p[3];
}

/* Spelt out, so that compilers make one store of it. */
static inline void vf_put_le32(uint8_t *p, uint32_t value)
{
    p[0] = (uint8_t)value;
    p[1] = (uint8_t)(value >> 8);
    p[2] = (uint8_t)(value >> 16);
    p[3] = (uint8_t)(value >> 24);
}

static inline void vf_put_le(uint8_t *p, uint64_t value, size_t width)
{
    for (size_t i = 0; i < width; i++)
        p[i] = (uint8_t)(value >> 8 * i);
}

static inline void vf_put_be(uint8_t *p, uint64_t value, size_t width)
{
    for (size_t i = 0; i < width; i++)
        p[width - 1 - i] = (uint8_t)(value >> 8 * i);
}

/* Eight bytes in the machine's own order. */
static inline uint64_t vf_word(const uint8_t *p)
{
    uint64_t word;
    memcpy(&word, p, sizeof word);
    return word;
}

static inline uint64_t vf_min(uint64_t a, uint64_t b)
{
    return a < b ? a : b;
}

static inline uint64_t vf_max(uint64_t a, uint64_t b)
{
    return a > b ? a : b;
}

/* The smaller of a file-sized and a memory-sized length, which is safe to narrow. */
static inline size_t vf_min_size(uint64_t length, size_t most)
{
    return length < most ? (size_t)length : most;
}

/* Whether [offset, offset + length) lies inside `size` bytes, without overflow. */
static inline int vf_fits(uint64_t offset, uint64_t length, uint64_t size)
{
    return offset <= size && length <= size - offset;
}

static inline int vf_is_zero(const uint8_t *bytes, size_t size)
{
    return size == 0 || (bytes[0] == 0 && memcmp(bytes, bytes + 1, size - 1) == 0);
}

/* Repeats the `distance` bytes before `out`, doubling what one memcpy may take. */
static inline void vf_repeat(uint8_t *out, size_t distance, size_t size)
{
    const uint8_t *from = out - distance;
    for (size_t done = 0; done < size;) {
        size_t count = vf_min_size(size - done, distance + done);
        memcpy(out + done, from, count);
        done += count;
    }
}

static inline void vf_prefetch(const void *address)
{
#ifdef __GNUC__
    __builtin_prefetch(address);
    __asm__ volatile(""); /* or GCC drops a function that does nothing else */
#else
    (void)address;
#endif
}

#endif
