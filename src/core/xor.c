#include "core/xor.h"

#include "core/xor_vector.h"

#include <string.h>

void vf_xor(uint8_t *target, const uint8_t *mask, size_t size)
{
    size_t done = 0;
#ifdef VF_VECTOR_SIZE
    for (; size - done >= VF_VECTOR_SIZE; done += VF_VECTOR_SIZE)
        vf_xor_vector(target + done, mask + done);
#endif
    for (; size - done >= sizeof(size_t); done += sizeof(size_t)) {
        size_t word;
        size_t mask_word;
        memcpy(&word, target + done, sizeof word);
        memcpy(&mask_word, mask + done, sizeof word);
        word ^= mask_word;
        memcpy(target + done, &word, sizeof word);
    }
    for (; done < size; done++)
        target[done] ^= mask[done];
}
