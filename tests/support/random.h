/* SplitMix64: the same numbers on every machine. */
#ifndef TEST_RANDOM_H
#define TEST_RANDOM_H

#include <stddef.h>
#include <stdint.h>

static inline uint64_t random_next(uint64_t *state)
{
    uint64_t z = *state += 0x9E3779B97F4A7C15U;
    z = (z ^ z >> 30) * 0xBF58476D1CE4E5B9U;
    z = (z ^ z >> 27) * 0x94D049BB133111EBU;
    return z ^ z >> 31;
}

/* 0 if `bound` is. */
static inline size_t random_below(uint64_t *state, size_t bound)
{
    return bound ? (size_t)(random_next(state) % bound) : 0;
}

/* At most `most`, with every order of magnitude about as likely. */
static inline size_t random_size(uint64_t *state, size_t most)
{
    size_t bits = 1;
    while (most >> bits)
        bits++;
    return random_below(state, (most >> random_below(state, bits)) + 1);
}

#endif
