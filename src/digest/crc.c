#include "digest/crc.h"

#include "core/build_options.h"

#if VFILE_WITH_ISAL
#include <isa-l/crc.h>
#include <isa-l/igzip_lib.h>
#elif VFILE_WITH_ZLIB
#include <zlib.h>
#endif

uint32_t vf_crc32(uint32_t crc, const void *data, size_t size)
{
    if (size == 0) /* zlib would take a NULL pointer as a request to start again */
        return crc;
#if VFILE_WITH_ISAL
    return crc32_gzip_refl(crc, data, size);
#elif VFILE_WITH_ZLIB
    return (uint32_t)crc32_z(crc, data, size);
#else
    /* A bit at a time: a build without zlib is short of room, and sums only when it verifies. */
    crc = ~crc;
    for (const uint8_t *byte = data; size; size--) {
        crc ^= *byte++;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (0xEDB88320U & (0 - (crc & 1)));
    }
    return ~crc;
#endif
}

uint32_t vf_adler32(uint32_t adler, const uint8_t *bytes, size_t size)
{
#if VFILE_WITH_ISAL
    return isal_adler32(adler, bytes, size);
#elif VFILE_WITH_ZLIB
    return (uint32_t)adler32_z(adler, bytes, size);
#else
    uint32_t sum = adler & 0xFFFF;
    uint32_t sum_of_sums = adler >> 16;
    while (size) {
        /* Neither sum can overflow within this many bytes. */
        for (size_t room = 5552; room && size; room--, size--) {
            sum += *bytes++;
            sum_of_sums += sum;
        }
        sum %= 65521;
        sum_of_sums %= 65521;
    }
    return sum_of_sums << 16 | sum;
#endif
}

static vfile_status tap_write(void *context, const void *data, size_t size)
{
    vf_crc_tap *tap = context;
    tap->crc = vf_crc32(tap->crc, data, size);
    return tap->next ? tap->next->write(tap->next->context, data, size) : VFILE_OK;
}

vfile_sink vf_crc_sink(vf_crc_tap *tap)
{
    return (vfile_sink){tap_write, tap};
}
