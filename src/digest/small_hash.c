#include "digest/small_hash.h"

#include "core/build_options.h"

#if VF_READS(VFP_SMALL) || VFILE_WITH_DIFF

/* The step by which XXH32 takes its last bytes. It needs no table and no buffer. */
uint32_t vf_small_hash(uint32_t hash, const uint8_t *bytes, size_t size)
{
    for (size_t i = 0; i < size; i++) {
        hash += bytes[i] * 0x165667B1U;
        hash = (hash << 11 | hash >> 21) * 0x9E3779B1U;
    }
    return hash;
}

#endif
