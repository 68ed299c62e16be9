/* A copy costs the same at any distance. So the longest match at each byte is all there is to know,
 * and dynamic programming over those gives the shortest stream. */
#include "diff/n64/yaz0_encoder.h"

#include "n64/yaz0.h"

#define BLOCK_SIZE                                                                                 \
    (128 * VF_KIB)   /* planned at once; no copy crosses a block, which costs a few bytes */
#define HASH_BITS 14 /* four slots for each position in the window */
#define RING_SIZE (2 * VF_YAZ0_WINDOW) /* holds the window and the longest copy ahead */

/* In bits, with the flag. */
#define LITERAL_COST 9U
#define SHORT_COPY_COST 17U
#define LONG_COPY_COST 25U

struct vf_yaz0_encoder {
    /* Hash chains by three bytes: where each hash was last, and how far back from each position
     * the one before it is. */
    size_t latest[1 << HASH_BITS];
    uint16_t gaps[RING_SIZE];
    size_t chained; /* positions so far */
    /* By position in the block. A length of 1 is a literal. */
    uint16_t lengths[BLOCK_SIZE];
    uint16_t distances[BLOCK_SIZE];
    uint32_t costs[BLOCK_SIZE + 1]; /* from there to the end of the block */
};

typedef struct match {
    size_t length, distance;
} match;

typedef struct output {
    uint8_t *next;
    uint8_t *flags;
    unsigned bit; /* for the next item, or 0 if it starts a group */
} output;

vf_yaz0_encoder *vf_yaz0_encoder_create(const vfile_allocator *allocator)
{
    return vf_allocate(allocator, sizeof(vf_yaz0_encoder));
}

size_t vf_yaz0_bound(size_t size)
{
    return VF_YAZ0_HEADER_SIZE + size + size / VF_YAZ0_GROUP_ITEMS + 1;
}

static size_t hash(const uint8_t *bytes)
{
    return (uint32_t)((vf_le16(bytes) | (uint32_t)bytes[2] << 16) * 0x9E3779B1U) >>
           (32 - HASH_BITS);
}

static void chain_up_to(vf_yaz0_encoder *self, vf_bytes file, size_t end)
{
    for (size_t at = self->chained; at < end; at++) {
        size_t *latest = &self->latest[hash(file.data + at)];
        self->gaps[at % RING_SIZE] = (uint16_t)vf_min_size(at - *latest, VF_YAZ0_WINDOW + 1);
        *latest = at;
    }
    self->chained = end;
}

/* Returns the longest match at `at`, or `best` if there is none longer. A longer one must include
 * the byte at which `best` fails, so the chain that is searched is that of the three bytes which
 * end there. In a run or a pattern it is far shorter than the chain of the first three. */
static match improve(vf_yaz0_encoder *self, vf_bytes file, size_t at, match best)
{
    const uint8_t *here = file.data + at;
    size_t most = vf_min_size(file.size - at, VF_YAZ0_LONGEST_COPY);
    if (most < VF_YAZ0_SHORTEST_COPY)
        return best;
    chain_up_to(self, file, at + most - (VF_YAZ0_SHORTEST_COPY - 1));
    if (best.distance)
        best.length += vf_common_prefix(here + best.length, here + best.length - best.distance,
                                        most - best.length);
    size_t furthest = vf_min_size(at, VF_YAZ0_WINDOW);
    for (size_t distance = 0; best.length < most;) {
        size_t key = at + best.length - (VF_YAZ0_SHORTEST_COPY - 1);
        distance += self->gaps[(key - distance) % RING_SIZE];
        if (distance > furthest)
            break;
        if (vf_le16(here - distance) != vf_le16(here))
            continue;
        size_t length = vf_common_prefix(here - distance, here, most);
        if (length > best.length) {
            best = (match){length, distance};
            distance = 0;
        }
    }
    return best;
}

static void find_matches(vf_yaz0_encoder *self, vf_bytes file, size_t start, size_t size)
{
    const match none = {VF_YAZ0_SHORTEST_COPY - 1, 0};
    match best = none;
    for (size_t i = 0; i < size; i++) {
        /* The rest of the previous byte's match is the one to beat. */
        best = best.length > VF_YAZ0_SHORTEST_COPY ? (match){best.length - 1, best.distance} : none;
        best = improve(self, file, start + i, best);
        self->lengths[i] = (uint16_t)vf_min_size(best.length, size - i);
        self->distances[i] = (uint16_t)best.distance;
    }
}

/* Turns each length from the longest possible into the best. */
static void choose_lengths(vf_yaz0_encoder *self, size_t size)
{
    self->costs[size] = 0;
    for (size_t at = size; at--;) {
        const uint32_t *after = self->costs + at;
        size_t longest = self->lengths[at];
        size_t chosen = 1;
        uint32_t least = LITERAL_COST + after[1];
        for (size_t length = VF_YAZ0_SHORTEST_COPY; length <= longest; length++) {
            uint32_t cost =
                (length < VF_YAZ0_LONG_COPY ? SHORT_COPY_COST : LONG_COPY_COST) + after[length];
            chosen = cost <= least ? length : chosen;
            least = cost <= least ? cost : least;
            /* A long copy gains from stopping early only to leave the next one enough bytes. */
            if (length + 1 == VF_YAZ0_LONG_COPY)
                length = (size_t)vf_max(length, longest - VF_YAZ0_SHORTEST_COPY);
        }
        self->lengths[at] = (uint16_t)chosen;
        self->costs[at] = least;
    }
}

static void put_item(output *out, match item, uint8_t literal)
{
    if (!out->bit) {
        out->flags = out->next++;
        *out->flags = 0;
        out->bit = 0x80;
    }
    if (item.length == 1) {
        *out->flags |= (uint8_t)out->bit;
        *out->next++ = literal;
    } else if (item.length < VF_YAZ0_LONG_COPY) {
        vf_put_be(out->next, (item.length - 2) << 12 | (item.distance - 1), 2);
        out->next += 2;
    } else {
        vf_put_be(out->next, (item.distance - 1) << 8 | (item.length - VF_YAZ0_LONG_COPY), 3);
        out->next += 3;
    }
    out->bit >>= 1;
}

size_t vf_yaz0_encode(vf_yaz0_encoder *self, vf_bytes file, uint8_t *out)
{
    output stream = {out + VF_YAZ0_HEADER_SIZE, NULL, 0};
    memset(out, 0, VF_YAZ0_HEADER_SIZE);
    memcpy(out, VF_YAZ0_SIGNATURE, sizeof VF_YAZ0_SIGNATURE - 1);
    vf_put_be(out + 4, file.size, 4);
    for (size_t i = 0; i < VF_COUNT(self->latest); i++)
        self->latest[i] = 0 - RING_SIZE; /* out of reach */
    self->chained = 0;
    for (size_t start = 0; start < file.size; start += BLOCK_SIZE) {
        size_t size = vf_min_size(file.size - start, BLOCK_SIZE);
        find_matches(self, file, start, size);
        choose_lengths(self, size);
        for (size_t at = 0; at < size; at += self->lengths[at])
            put_item(&stream, (match){self->lengths[at], self->distances[at]},
                     file.data[start + at]);
    }
    return (size_t)(stream.next - out);
}
