#include "core/xor.h"

#include "core/xor_vector.h"

#include <string.h>

#ifdef VF_VECTOR_SIZE
static inline void xor_vector_at(uint8_t *out, const uint8_t *base, const uint8_t *mask, size_t at)
{
    vf_vector_store(out + at, vf_vector_xor(base + at, mask + at));
}

/* The last vector overlaps the one before, which spares short runs a loop over their odd bytes. It
 * is loaded first, since `out` may be `base`. */
static void xor_vectors(uint8_t *out, const uint8_t *base, const uint8_t *mask, size_t size)
{
    size_t last = size - VF_VECTOR_SIZE;
    vf_vector tail = vf_vector_xor(base + last, mask + last);
    size_t done = 0;
    for (; size - done >= 4 * VF_VECTOR_SIZE; done += 4 * VF_VECTOR_SIZE) {
        xor_vector_at(out, base, mask, done);
        xor_vector_at(out, base, mask, done + VF_VECTOR_SIZE);
        xor_vector_at(out, base, mask, done + 2 * VF_VECTOR_SIZE);
        xor_vector_at(out, base, mask, done + 3 * VF_VECTOR_SIZE);
    }
    for (; done < last; done += VF_VECTOR_SIZE)
        xor_vector_at(out, base, mask, done);
    vf_vector_store(out + last, tail);
}
#endif

void vf_xor_copy(uint8_t *out, const uint8_t *base, const uint8_t *mask, size_t size)
{
#ifdef VF_VECTOR_SIZE
    if (size >= VF_VECTOR_SIZE) {
        xor_vectors(out, base, mask, size);
        return;
    }
#endif
    size_t done = 0;
    for (; size - done >= sizeof(size_t); done += sizeof(size_t)) {
        size_t word;
        size_t mask_word;
        memcpy(&word, base + done, sizeof word);
        memcpy(&mask_word, mask + done, sizeof word);
        word ^= mask_word;
        memcpy(out + done, &word, sizeof word);
    }
    for (; done < size; done++)
        out[done] = base[done] ^ mask[done];
}
