/* CRC-32, as in gzip and ZIP, and Adler-32, as in zlib. */
#ifndef VF_CRC_H
#define VF_CRC_H

#include <vfile/vfile.h>

#include <stdbool.h>

/* Continues `crc`, which starts at 0. */
uint32_t vf_crc32(uint32_t crc, const void *data, size_t size);

#define VF_ADLER32_START 1U
uint32_t vf_adler32(uint32_t adler, const uint8_t *bytes, size_t size);

/* Sums what passes through it on the way to `next`, which may be NULL. */
typedef struct vf_crc_tap {
    uint32_t crc;
    const vfile_sink *next;
} vf_crc_tap;

vfile_sink vf_crc_sink(vf_crc_tap *tap);

/* A fuzzer cannot forge a checksum, so its builds accept any, to reach the code behind it. */
static inline bool vf_sum_agrees(bool matches)
{
#ifdef FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION
    (void)matches;
    return true;
#else
    return matches;
#endif
}

#endif
