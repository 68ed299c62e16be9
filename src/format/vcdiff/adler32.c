#include "format/vcdiff/adler32.h"

#include "core/build_options.h"

#if VF_READS(VCDIFF)

#if VFILE_WITH_ISAL
#include <isa-l/igzip_lib.h>
#elif VFILE_WITH_ZLIB
#include <zlib.h>
#endif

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

#endif
