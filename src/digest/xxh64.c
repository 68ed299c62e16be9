#include "digest/xxh64.h"

#include "core/bytes.h"

#if VF_READS(VFP) || VFILE_WITH_FS || VFILE_WITH_MALLOC /* libvfile-diff needs it too */

#define PRIME_1 0x9E3779B185EBCA87U
#define PRIME_2 0xC2B2AE3D27D4EB4FU
#define PRIME_3 0x165667B19E3779F9U
#define PRIME_4 0x85EBCA77C2B2AE63U
#define PRIME_5 0x27D4EB2F165667C5U

static uint64_t rotated(uint64_t value, unsigned bits)
{
    return value << bits | value >> (64 - bits);
}

static uint64_t mixed(uint64_t lane, uint64_t word)
{
    return rotated(lane + word * PRIME_2, 31) * PRIME_1;
}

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
    *state = (vf_xxh64_state){
        .lanes = {seed + PRIME_1 + PRIME_2, seed + PRIME_2, seed, seed - PRIME_1}};
}

void vf_xxh64_add(vf_xxh64_state *state, const void *data, size_t size)
{
    const uint8_t *bytes = data;
    for (size_t taken; size; bytes += taken, size -= taken) {
        size_t held = (size_t)(state->length % VF_XXH64_STRIPE);
        const uint8_t *stripes = bytes;
        size_t count = size / VF_XXH64_STRIPE;
        taken = count * VF_XXH64_STRIPE;
        if (held || count == 0) {
            taken = vf_clamp(size, VF_XXH64_STRIPE - held);
            memcpy(state->tail + held, bytes, taken);
            stripes = state->tail;
            count = (held + taken) / VF_XXH64_STRIPE;
        }
        add_stripes(state->lanes, stripes, count);
        state->length += taken;
    }
}

static uint64_t merged(const uint64_t lanes[4])
{
    uint64_t hash =
        rotated(lanes[0], 1) + rotated(lanes[1], 7) + rotated(lanes[2], 12) + rotated(lanes[3], 18);
    for (size_t i = 0; i < 4; i++)
        hash = (hash ^ mixed(0, lanes[i])) * PRIME_1 + PRIME_4;
    return hash;
}

uint64_t vf_xxh64_end(const vf_xxh64_state *state)
{
    /* Until a stripe is whole, the third lane still holds the seed. */
    uint64_t hash =
        state->length < VF_XXH64_STRIPE ? state->lanes[2] + PRIME_5 : merged(state->lanes);
    const uint8_t *next = state->tail;
    size_t left = (size_t)(state->length % VF_XXH64_STRIPE);
    hash += state->length;
    for (; left >= 8; left -= 8, next += 8)
        hash = rotated(hash ^ mixed(0, vf_le64(next)), 27) * PRIME_1 + PRIME_4;
    for (; left >= 4; left -= 4, next += 4)
        hash = rotated(hash ^ vf_le32(next) * PRIME_1, 23) * PRIME_2 + PRIME_3;
    for (; left; left--, next++)
        hash = rotated(hash ^ *next * PRIME_5, 11) * PRIME_1;
    hash = (hash ^ hash >> 33) * PRIME_2;
    hash = (hash ^ hash >> 29) * PRIME_3;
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
