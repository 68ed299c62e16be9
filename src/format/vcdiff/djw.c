#include "format/vcdiff/djw.h"

#include "core/bytes.h"

#include <stdbool.h>

#if VF_READS(VCDIFF)

enum {
    BYTE_VALUES = 256,
    MOST_TABLES = 8,
    LONGEST_CODE = 20,
    LOOKUP_BITS = 10,
    RUN_SYMBOLS = 2,
    LENGTH_SYMBOLS = RUN_SYMBOLS + LONGEST_CODE
};

/* Bits leave each byte lowest first. Past the end they are zeros, and `count` goes negative. */
typedef struct bit_reader {
    const uint8_t *next;
    const uint8_t *end;
    uint64_t bits;
    int count;
} bit_reader;

/* A canonical Huffman code. */
typedef struct huffman {
    uint16_t lookup[1 << LOOKUP_BITS]; /* length << 8 | symbol by the next bits, or 0 if longer */
    uint16_t counts[LONGEST_CODE + 1]; /* of the codes of each length */
    uint8_t symbols[BYTE_VALUES];      /* in the order of their codes */
} huffman;

typedef struct workspace {
    huffman tables[MOST_TABLES];
    huffman list_code; /* for the tables' lengths, and then for the selectors */
    uint8_t lengths[MOST_TABLES * BYTE_VALUES];
} workspace;

static inline void refill(bit_reader *in)
{
    if (in->end - in->next >= 8) {
        in->bits |= vf_le64(in->next) << in->count;
        in->next += (63 - in->count) / 8;
        in->count |= 56;
        return;
    }
    for (; in->count < 56 && in->next < in->end; in->count += 8)
        in->bits |= (uint64_t)*in->next++ << in->count;
}

static inline void drop(bit_reader *in, unsigned count)
{
    in->bits >>= count;
    in->count -= (int)count;
}

static unsigned reversed(uint64_t value, unsigned width)
{
    unsigned result = 0;
    for (; width; width--, value >>= 1)
        result = result << 1 | (unsigned)(value & 1);
    return result;
}

/* A field, like a code, has its highest bit first. */
static unsigned take_field(bit_reader *in, unsigned width)
{
    refill(in);
    unsigned value = reversed(in->bits, width);
    drop(in, width);
    return value;
}

/* Fails if the lengths ask for more codes than there are. */
static bool build_code(huffman *code, const uint8_t *lengths, unsigned symbol_count)
{
    memset(code, 0, sizeof *code);
    for (unsigned symbol = 0; symbol < symbol_count; symbol++)
        code->counts[lengths[symbol]]++;

    uint32_t next_code[LONGEST_CODE + 2] = {0};
    unsigned next_place[LONGEST_CODE + 2] = {0};
    for (unsigned length = 1; length <= LONGEST_CODE; length++) {
        uint32_t end = next_code[length] + code->counts[length];
        if (end > (uint32_t)1 << length)
            return false;
        next_code[length + 1] = 2 * end;
        next_place[length + 1] = next_place[length] + code->counts[length];
    }
    for (unsigned symbol = 0; symbol < symbol_count; symbol++) {
        unsigned length = lengths[symbol];
        if (length)
            code->symbols[next_place[length]++] = (uint8_t)symbol;
        if (length && length <= LOOKUP_BITS)
            for (unsigned i = reversed(next_code[length]++, length); i < VF_COUNT(code->lookup);
                 i += 1U << length)
                code->lookup[i] = (uint16_t)(length << 8 | symbol);
    }
    return true;
}

/* What `lookup` would hold for `bits` if it were wide enough; 0 if they start with no code. */
static unsigned search_code(const huffman *code, uint64_t bits)
{
    uint32_t rank = 0; /* among the bit strings of this length that no shorter code begins */
    unsigned place = 0;
    for (unsigned length = 1; length <= LONGEST_CODE; length++, bits >>= 1) {
        rank = 2 * rank + (uint32_t)(bits & 1);
        if (rank < code->counts[length])
            return length << 8 | code->symbols[place + rank];
        rank -= code->counts[length];
        place += code->counts[length];
    }
    return 0;
}

static inline bool take_symbol(bit_reader *in, const huffman *code, uint8_t *symbol)
{
    if (in->count < LONGEST_CODE)
        refill(in);
    unsigned entry = code->lookup[in->bits % VF_COUNT(code->lookup)];
    if (!entry)
        entry = search_code(code, in->bits);
    drop(in, entry >> 8);
    *symbol = (uint8_t)entry;
    return entry && in->count >= 0;
}

/* A code whose lengths are plain fields. */
static bool take_list_code(bit_reader *in, huffman *code, unsigned symbol_count, unsigned width)
{
    uint8_t lengths[LENGTH_SYMBOLS];
    for (unsigned i = 0; i < symbol_count; i++)
        lengths[i] = (uint8_t)take_field(in, width);
    return build_code(code, lengths, symbol_count);
}

/* A list coded by move-to-front over `recent`, with runs of the front value counted in bijective
 * base 2. With a `stride`, a value is left out as 0 where the one that far before it is 0. */
static bool take_list(bit_reader *in, const huffman *code, uint8_t *recent, size_t stride,
                      uint8_t *values, size_t count)
{
    size_t repeats = 0;
    size_t weight = 1;
    for (size_t i = 0; i < count; i++) {
        if (stride && i >= stride && values[i - stride] == 0) {
            values[i] = 0;
            continue;
        }
        if (!repeats) {
            uint8_t symbol;
            if (!take_symbol(in, code, &symbol))
                return false;
            if (symbol < RUN_SYMBOLS) {
                repeats = (symbol + 1U) * weight;
                weight *= 2;
            } else {
                uint8_t value = recent[symbol - 1];
                memmove(recent + 1, recent, symbol - 1U);
                recent[0] = value;
                repeats = weight = 1;
            }
        }
        values[i] = recent[0];
        repeats--;
    }
    return repeats == 0;
}

static bool take_tables(bit_reader *in, workspace *w, size_t table_count)
{
    uint8_t recent[] = {0, 4, 5, 6, 7, 8, 9, 10, 3, 11, 2, 12, 13, 1, 14, 15, 16, 17, 18, 19, 20};
    if (!take_list_code(in, &w->list_code, 7 + take_field(in, 4), 4) ||
        !take_list(in, &w->list_code, recent, BYTE_VALUES, w->lengths, table_count * BYTE_VALUES))
        return false;
    for (size_t i = 0; i < table_count; i++)
        if (!build_code(&w->tables[i], w->lengths + i * BYTE_VALUES, BYTE_VALUES))
            return false;
    return true;
}

static bool take_selectors(bit_reader *in, workspace *w, unsigned table_count, uint8_t *selectors,
                           size_t count)
{
    uint8_t recent[MOST_TABLES] = {0, 1, 2, 3, 4, 5, 6, 7};
    if (table_count == 1) {
        selectors[0] = 0;
        return true;
    }
    return take_list_code(in, &w->list_code, table_count + 1, 3) &&
           take_list(in, &w->list_code, recent, 0, selectors, count);
}

static bool take_sector(bit_reader *reader, const huffman *code, uint8_t *out, size_t size)
{
    bit_reader in = *reader; /* in registers, since `out` might alias the other */
    for (size_t i = 0; i < size; i++)
        if (!take_symbol(&in, code, &out[i]))
            return false;
    *reader = in;
    return true;
}

static bool decode(bit_reader *in, workspace *w, uint8_t *out, size_t size)
{
    unsigned table_count = 1 + take_field(in, 3);
    size_t sector_size = table_count > 1 ? 5 * (1 + (size_t)take_field(in, 5)) : size;
    size_t sector_count = (size - 1) / sector_size + 1;
    /* The selectors wait at the end of the output, which never overtakes the next of them. */
    uint8_t *selector = out + size - sector_count;
    if (!take_tables(in, w, table_count) ||
        !take_selectors(in, w, table_count, selector, sector_count))
        return false;
    for (size_t done = 0; done < size; done += sector_size)
        if (!take_sector(in, &w->tables[*selector++], out + done,
                         vf_min_size(size - done, sector_size)))
            return false;
    return in->next == in->end && in->count < 8;
}

vfile_status vf_djw_decode(const uint8_t *in, size_t in_size, uint8_t *out, size_t size,
                           const vfile_allocator *allocator)
{
    workspace *w = vf_allocate(allocator, sizeof *w);
    if (!w)
        return VFILE_ERR_NO_MEMORY;
    bool is_sound = decode(&(bit_reader){in, in + in_size, 0, 0}, w, out, size);
    vf_release(allocator, w);
    return is_sound ? VFILE_OK : VFILE_ERR_CORRUPT;
}

#endif
