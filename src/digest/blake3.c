/* Chunks do not depend on one another, so where the compiler has vectors, eight are hashed at once
 * with one in each lane. */
#include "digest/blake3.h"

#include "core/bytes.h"

#include <stdbool.h>

#if VF_READS(VCDIFF)

#define BLOCK ((size_t)64)
#define CHUNK (16 * BLOCK)

enum {
    CHUNK_START = 1,
    CHUNK_END = 2,
    PARENT = 4,
    ROOT = 8
};

static const uint32_t first_chain[8] = {0x6A09E667, 0xBB67AE85, 0x3C6EF372, 0xA54FF53A,
                                        0x510E527F, 0x9B05688C, 0x1F83D9AB, 0x5BE0CD19};

/* ---- The compression function, for words or for vectors of them ---- */

#define HALF_MIX(a, b, c, d, word, first, second)                                                  \
    (v[a] += m[word] + v[b], v[d] ^= v[a], v[d] = v[d] >> (first) | v[d] << (32 - (first)),        \
     v[c] += v[d], v[b] ^= v[c], v[b] = v[b] >> (second) | v[b] << (32 - (second)))
#define MIX(a, b, c, d, x, y) (HALF_MIX(a, b, c, d, x, 16, 12), HALF_MIX(a, b, c, d, y, 8, 7))

/* Mixes the message `m` into the state `v`: by columns, and then by diagonals. */
#define ROUND(a, b, c, d, e, f, g, h, i, j, k, l, n, o, p, q)                                      \
    (MIX(0, 4, 8, 12, a, b), MIX(1, 5, 9, 13, c, d), MIX(2, 6, 10, 14, e, f),                      \
     MIX(3, 7, 11, 15, g, h), MIX(0, 5, 10, 15, i, j), MIX(1, 6, 11, 12, k, l),                    \
     MIX(2, 7, 8, 13, n, o), MIX(3, 4, 9, 14, p, q))

/* Each round takes the message in the order of the last, permuted as the second row shows. */
#define ROUNDS()                                                                                   \
    do {                                                                                           \
        ROUND(0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15);                               \
        ROUND(2, 6, 3, 10, 7, 0, 4, 13, 1, 11, 12, 5, 9, 14, 15, 8);                               \
        ROUND(3, 4, 10, 12, 13, 2, 7, 14, 6, 5, 9, 0, 11, 15, 8, 1);                               \
        ROUND(10, 7, 12, 9, 14, 3, 13, 15, 4, 0, 11, 2, 5, 8, 1, 6);                               \
        ROUND(12, 13, 9, 11, 15, 10, 14, 8, 7, 2, 5, 3, 0, 1, 6, 4);                               \
        ROUND(9, 14, 11, 5, 8, 12, 15, 1, 13, 3, 0, 10, 2, 6, 4, 7);                               \
        ROUND(11, 15, 5, 0, 1, 9, 8, 6, 14, 10, 2, 12, 3, 4, 7, 13);                               \
    } while (0)

/* `out` may be `chain`, or lie in `m`. */
static void compress(uint32_t out[8], const uint32_t chain[8], const uint32_t m[16],
                     uint64_t counter, size_t length, uint32_t flags)
{
    uint32_t v[16] = {[12] = (uint32_t)counter, (uint32_t)(counter >> 32), (uint32_t)length, flags};
    memcpy(v, chain, 8 * sizeof *v);
    memcpy(v + 8, first_chain, 4 * sizeof *v);
    ROUNDS();
    for (size_t i = 0; i < 8; i++)
        out[i] = v[i] ^ v[i + 8];
}

/* ---- The tree ---- */

static void join_last_trees(vf_blake3 *state, uint32_t flags)
{
    uint32_t *left = state->trees[--state->tree_count - 1];
    uint32_t both[16];
    memcpy(both, left, sizeof both / 2);
    memcpy(both + 8, state->trees[state->tree_count], sizeof both / 2);
    compress(left, first_chain, both, 0, BLOCK, PARENT | flags);
}

/* Trees of equal size are joined only when another chunk follows, as the last join is the root. */
static void add_leaf(vf_blake3 *state, const uint32_t leaf[8])
{
    for (uint64_t count = state->chunk_count; count && count % 2 == 0; count /= 2)
        join_last_trees(state, 0);
    memcpy(state->trees[state->tree_count++], leaf, sizeof *state->trees);
    state->chunk_count++;
}

/* ---- One chunk at a time ---- */

/* Takes the latest block of the chunk in hand. */
static void take_block(vf_blake3 *state, uint32_t flags)
{
    size_t length = state->used ? (state->used - 1) % BLOCK + 1 : 0;
    uint32_t words[16];
    memset(state->block + length, 0, BLOCK - length);
    for (size_t i = 0; i < 16; i++)
        words[i] = vf_le32(state->block + 4 * i);
    bool is_first = state->used <= BLOCK;
    compress(state->chain, is_first ? first_chain : state->chain, words, state->chunk_count, length,
             flags | (is_first ? CHUNK_START : 0));
    if (flags & CHUNK_END) {
        add_leaf(state, state->chain);
        state->used = 0;
    }
}

/* ---- Eight at a time ---- */

#if defined(__GNUC__) && (defined(__SSE2__) || defined(__ARM_NEON))

#define LANES 8
typedef uint32_t lane_words __attribute__((vector_size(4 * LANES)));

__attribute__((always_inline)) static inline void add_chunks_in_lanes(vf_blake3 *state,
                                                                      const uint8_t *bytes)
{
    const lane_words zero = {0};
    lane_words chain[8];
    lane_words low = zero;
    lane_words high = zero;
    for (size_t i = 0; i < 8; i++)
        chain[i] = zero + first_chain[i];
    for (size_t lane = 0; lane < LANES; lane++) {
        low[lane] = (uint32_t)(state->chunk_count + lane);
        high[lane] = (uint32_t)((state->chunk_count + lane) >> 32);
    }
    for (size_t at = 0; at < CHUNK; at += BLOCK) {
        lane_words m[16];
        for (size_t i = 0; i < 16; i++) {
#define WORD(lane) vf_le32(bytes + CHUNK * (lane) + at + 4 * i)
            m[i] = (lane_words){WORD(0), WORD(1), WORD(2), WORD(3),
                                WORD(4), WORD(5), WORD(6), WORD(7)};
        }
        uint32_t flags = at == 0 ? CHUNK_START : at + BLOCK == CHUNK ? CHUNK_END : 0;
        lane_words v[16] = {[12] = low, high, zero + (uint32_t)BLOCK, zero + flags};
        memcpy(v, chain, sizeof chain);
        for (size_t i = 0; i < 4; i++)
            v[8 + i] = zero + first_chain[i];
        ROUNDS();
        for (size_t i = 0; i < 8; i++)
            chain[i] = v[i] ^ v[i + 8];
    }
    for (size_t lane = 0; lane < LANES; lane++) {
        uint32_t leaf[8];
        for (size_t i = 0; i < 8; i++)
            leaf[i] = chain[i][lane];
        add_leaf(state, leaf);
    }
}

/* Asking for AVX2 takes the compiler's own library, which a build for Windows may lack. */
#if defined(__x86_64__) && (!defined(_WIN32) || defined(__MINGW32__))
#define HAS_AVX2 __builtin_cpu_supports("avx2")
__attribute__((target("avx2")))
#else
#define HAS_AVX2 0
#endif
static void
add_chunks_with_avx2(vf_blake3 *state, const uint8_t *bytes)
{
    add_chunks_in_lanes(state, bytes);
}

/* Returns how many bytes it took. */
static size_t add_chunks(vf_blake3 *state, const uint8_t *bytes, size_t size)
{
    if (size < LANES * CHUNK)
        return 0;
    if (HAS_AVX2)
        add_chunks_with_avx2(state, bytes);
    else
        add_chunks_in_lanes(state, bytes);
    return LANES * CHUNK;
}

#else
#define add_chunks(state, bytes, size) 0
#endif

/* ---- The whole ---- */

void vf_blake3_start(vf_blake3 *state, const vfile_sink *next)
{
    *state = (vf_blake3){.next = next};
}

/* A full block waits until more bytes come, since the last one takes other flags. */
void vf_blake3_add(vf_blake3 *state, const void *data, size_t size)
{
    const uint8_t *bytes = data;
    for (size_t count; size; bytes += count, size -= count) {
        if (state->used && state->used % BLOCK == 0)
            take_block(state, state->used == CHUNK ? CHUNK_END : 0);
        count = state->used ? 0 : add_chunks(state, bytes, size);
        if (count == 0) {
            count = vf_min_size(BLOCK - state->used % BLOCK, size);
            memcpy(state->block + state->used % BLOCK, bytes, count);
            state->used += count;
        }
    }
}

void vf_blake3_end(vf_blake3 *state, uint8_t digest[VF_BLAKE3_SIZE])
{
    if (state->chunk_count == 0)
        take_block(state, CHUNK_END | ROOT);
    else if (state->used)
        take_block(state, CHUNK_END);
    while (state->tree_count > 1)
        join_last_trees(state, state->tree_count == 2 ? ROOT : 0);
    for (size_t i = 0; i < 8; i++)
        vf_put_le32(digest + 4 * i, state->trees[0][i]);
}

static vfile_status hash_and_pass_on(void *context, const void *data, size_t size)
{
    vf_blake3 *state = context;
    vf_blake3_add(state, data, size);
    return state->next ? state->next->write(state->next->context, data, size) : VFILE_OK;
}

vfile_sink vf_blake3_sink(vf_blake3 *state)
{
    return (vfile_sink){hash_and_pass_on, state};
}

#endif
