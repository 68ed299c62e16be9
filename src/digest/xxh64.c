#include "digest/xxh64.h"

#include "core/build_options.h"
#include "core/bytes.h"

#if VF_READS(VFP) || VFILE_WITH_DIFF || VFILE_WITH_FS

/* By their numbers in the specification. */
static const uint64_t primes[] = {1,
                                  0x9E3779B185EBCA87U,
                                  0xC2B2AE3D27D4EB4FU,
                                  0x165667B19E3779F9U,
                                  0x85EBCA77C2B2AE63U,
                                  0x27D4EB2F165667C5U};

/* A rotation, then a product with a prime. */
static VF_INLINE_UNLESS_BARE uint64_t stirred(uint64_t value, unsigned bits, unsigned prime)
{
    return (value << bits | value >> (-bits & 63)) * primes[prime];
}

static VF_INLINE_UNLESS_BARE uint64_t mixed(uint64_t lane, uint64_t word)
{
    return stirred(lane + stirred(word, 0, 2), 31, 1);
}

static VF_INLINE_UNLESS_BARE uint64_t folded(uint64_t hash, uint64_t word, unsigned bits)
{
    return stirred(hash ^ mixed(0, word), bits, 1) + primes[4];
}

static void add_stripe(uint64_t lanes[4], const uint8_t *bytes)
{
    for (size_t i = 0; i < 4; i++)
        lanes[i] = mixed(lanes[i], vf_le64(bytes + 8 * i));
}

/* The same for many, with the lanes in registers. */
static void add_stripes(uint64_t lanes[4], const uint8_t *bytes, size_t count)
{
    uint64_t a = lanes[0];
    uint64_t b = lanes[1];
    uint64_t c = lanes[2];
    uint64_t d = lanes[3];
    for (; count; count--, bytes += VF_XXH64_STRIPE) {
        a = mixed(a, vf_le64(bytes));
        b = mixed(b, vf_le64(bytes + 8));
        c = mixed(c, vf_le64(bytes + 16));
        d = mixed(d, vf_le64(bytes + 24));
    }
    lanes[0] = a;
    lanes[1] = b;
    lanes[2] = c;
    lanes[3] = d;
}

void vf_xxh64_start(vf_xxh64_state *state, uint64_t seed)
{
    state->lanes[0] = seed + primes[1] + primes[2];
    state->lanes[1] = seed + primes[2];
    state->lanes[2] = seed;
    state->lanes[3] = seed - primes[1];
    state->length = 0;
    memset(state->tail, 0, sizeof state->tail);
}

void vf_xxh64_add(vf_xxh64_state *state, const void *data, size_t size)
{
    const uint8_t *bytes = data;
    for (size_t taken; size; bytes += taken, size -= taken) {
        size_t held = (size_t)(state->length % VF_XXH64_STRIPE);
        if (!VF_IS_BARE && held == 0 && size >= VF_XXH64_STRIPE) {
            taken = size - size % VF_XXH64_STRIPE;
            add_stripes(state->lanes, bytes, size / VF_XXH64_STRIPE);
        } else {
            taken = vf_min_size(size, VF_XXH64_STRIPE - held);
            memcpy(state->tail + held, bytes, taken);
            if (held + taken == VF_XXH64_STRIPE)
                add_stripe(state->lanes, state->tail);
        }
        state->length += taken;
    }
}

static uint64_t merged(const uint64_t lanes[4])
{
    static const uint8_t rotations[] = {1, 7, 12, 18};
    uint64_t hash = 0;
    for (size_t i = 0; i < 4; i++)
        hash += stirred(lanes[i], rotations[i], 0);
    for (size_t i = 0; i < 4; i++)
        hash = folded(hash, lanes[i], 0);
    return hash;
}

uint64_t vf_xxh64_end(const vf_xxh64_state *state)
{
    /* Until a stripe is whole, the third lane still holds the seed. */
    uint64_t hash =
        state->length < VF_XXH64_STRIPE ? state->lanes[2] + primes[5] : merged(state->lanes);
    const uint8_t *next = state->tail;
    const uint8_t *end = next + (size_t)(state->length % VF_XXH64_STRIPE);
    hash += state->length;
    for (; end - next >= 8; next += 8)
        hash = folded(hash, vf_le64(next), 27);
    if (end - next >= 4) {
        hash = stirred(hash ^ stirred(vf_le32(next), 0, 1), 23, 2) + primes[3];
        next += 4;
    }
    for (; next < end; next++)
        hash = stirred(hash ^ stirred(*next, 0, 5), 11, 1);
    hash = stirred(hash ^ hash >> 33, 0, 2);
    hash = stirred(hash ^ hash >> 29, 0, 3);
    return hash ^ hash >> 32;
}

uint64_t vf_xxh64(uint64_t seed, const void *data, size_t size)
{
    vf_xxh64_state state;
    vf_xxh64_start(&state, seed);
    vf_xxh64_add(&state, data, size);
    return vf_xxh64_end(&state);
}

#endif
