#include "support/sample_vcdiff.h"

typedef struct bit_writer {
    blob *out;
    unsigned used; /* bits of the last byte, or 0 */
} bit_writer;

static void put_bits(bit_writer *w, size_t value, unsigned width)
{
    for (; width--; w->used = (w->used + 1) % 8) {
        if (w->used == 0)
            blob_grow(w->out, 1);
        w->out->data[w->out->size - 1] |= (uint8_t)((value >> width & 1) << w->used);
    }
}

/* Both lists are written in a code whose symbols are all `width` bits long. */
static void put_list(bit_writer *w, blob values, uint8_t *recent, unsigned width)
{
    for (size_t i = 0; i < values.size;) {
        size_t run = 0;
        for (; i < values.size && values.data[i] == recent[0]; i++)
            run++;
        for (; run; run = (run - 1) / 2)
            put_bits(w, (run - 1) % 2, width);
        if (i == values.size)
            break;
        size_t place = 1;
        while (recent[place] != values.data[i])
            place++;
        put_bits(w, place + 1, width);
        memmove(recent + 1, recent, place);
        recent[0] = values.data[i++];
    }
}

static void assign_codes(uint32_t codes[256], const uint8_t lengths[256])
{
    uint32_t next = 0;
    for (unsigned length = 1; length <= 20; length++, next *= 2)
        for (size_t symbol = 0; symbol < 256; symbol++)
            if (lengths[symbol] == length)
                codes[symbol] = next++;
}

void djw_encode(blob *out, blob input, uint64_t *seed)
{
    bit_writer w = {out, 0};
    size_t tables = 1 + random_size(seed, 7);
    size_t sector_size = tables > 1 ? 5 + 5 * random_size(seed, 31) : input.size;
    put_bits(&w, tables - 1, 3);
    if (tables > 1)
        put_bits(&w, sector_size / 5 - 1, 5);

    bool occurs[256] = {0};
    for (size_t i = 0; i < input.size; i++)
        occurs[input.data[i]] = true;
    uint8_t lengths[8][256] = {0};
    uint32_t codes[8][256];
    blob list = {0};
    for (size_t table = 0; table < tables; table++) {
        for (size_t symbol = 0; symbol < 256; symbol++) {
            if (occurs[symbol])
                lengths[table][symbol] = (uint8_t)(8 + random_size(seed, 12));
            if (occurs[symbol] || table == 0)
                blob_add(&list, &lengths[table][symbol], 1);
        }
        assign_codes(codes[table], lengths[table]);
    }
    put_bits(&w, 15, 4);
    for (size_t i = 0; i < 22; i++)
        put_bits(&w, 5, 4);
    put_list(&w, list,
             (uint8_t[]){0, 4, 5, 6, 7, 8, 9, 10, 3, 11, 2, 12, 13, 1, 14, 15, 16, 17, 18, 19, 20},
             5);

    list.size = 0;
    for (size_t at = 0; at < input.size; at += sector_size)
        blob_add_le(&list, random_size(seed, tables - 1), 1);
    if (tables > 1) {
        for (size_t i = 0; i <= tables; i++)
            put_bits(&w, 4, 3);
        put_list(&w, list, (uint8_t[]){0, 1, 2, 3, 4, 5, 6, 7}, 4);
    }
    for (size_t i = 0; i < input.size; i++) {
        size_t table = list.data[i / sector_size];
        put_bits(&w, codes[table][input.data[i]], lengths[table][input.data[i]]);
    }
    blob_free(&list);
}
