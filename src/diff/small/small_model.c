#include "diff/small/small_model.h"

#include "diff/match/costs.h"

#define CERTAIN (1U << SMALL_ODDS_BITS)
#define BYTE_PRICE ((int64_t)8 * VF_SMALL_BIT_PRICE)
#define MOST_ROWS 31U
#define LARGEST_GROUP 8

/* Tables that code the same thing in different contexts, and so may share their odds. */
typedef struct group {
    uint8_t size;
    bool has_numbers;
} group;

/* In the order of the tables. */
static const group groups[] = {
    {4, false}, {8, false}, {1, true}, {2, true},             /* kinds, literals and repeats */
    {4, true},  {1, false}, {2, true}, {4, false}, {8, true}, /* copies */
    {4, true},  {1, false}, {2, true}, {4, false}, {8, true}, /* edits */
};

/* Rounded down. It uses no floating point, so that every machine makes the same patch. */
static uint32_t scaled_log2(uint32_t value)
{
    uint32_t log = vf_bit_length(value) - 1;
    uint64_t mantissa = (uint64_t)value << (30 - log);
    for (uint32_t scale = 1; scale < VF_SMALL_BIT_PRICE; scale *= 2) {
        mantissa = mantissa * mantissa >> 30;
        log = 2 * log + (uint32_t)(mantissa >> 31);
        mantissa >>= mantissa >> 31;
    }
    return log;
}

/* The byte that stands for the odds. A third of a count on each side keeps it from certainty. */
static uint8_t likeliest(const uint32_t counts[2])
{
    return (uint8_t)((3 * (uint64_t)counts[0] + 1) * 256 /
                     (3 * ((uint64_t)counts[0] + counts[1]) + 2));
}

/* One table for several contexts. */
typedef struct fit {
    small_tally tally;
    bool has_numbers;
    uint8_t shape;
    int64_t price; /* of the table and its decisions, less that of the decisions at even odds */
} fit;

/* Which node of the writer's layout a stored one is. */
static unsigned own_node(const fit *f, unsigned row_bits, unsigned stored)
{
    unsigned column = stored & ((1U << row_bits) - 1);
    return f->has_numbers ? (stored >> row_bits << VF_SMALL_ROW_BITS) + column : stored;
}

static void choose_shape(const small_model *model, fit *f)
{
    int64_t prices[VF_SMALL_NODES];
    for (unsigned node = 0; node < VF_SMALL_NODES; node++) {
        const uint32_t *counts = f->tally[node];
        unsigned odds = counts[0] || counts[1] ? 2U * likeliest(counts) + 1 : SMALL_EVEN_ODDS;
        prices[node] = BYTE_PRICE +
                       counts[0] * ((int64_t)model->prices[odds] - VF_SMALL_BIT_PRICE) +
                       counts[1] * ((int64_t)model->prices[CERTAIN - odds] - VF_SMALL_BIT_PRICE);
    }
    f->shape = 0;
    f->price = BYTE_PRICE;
    /* Rows of 16 let a tree of literals have all its nodes. */
    for (unsigned row_bits = 0; row_bits <= VF_SMALL_ROW_BITS + !f->has_numbers; row_bits++) {
        int64_t price = BYTE_PRICE;
        for (unsigned rows = 1, at = 0; rows <= MOST_ROWS && at < VF_SMALL_NODES; rows++) {
            for (; at < rows << row_bits; at++)
                price += prices[own_node(f, row_bits, at)];
            if (price < f->price) {
                f->price = price;
                f->shape = (uint8_t)(rows << 3 | row_bits);
            }
        }
    }
}

static void add_tally(fit *f, small_tally tally)
{
    for (unsigned node = 0; node < VF_SMALL_NODES; node++) {
        f->tally[node][0] += tally[node][0];
        f->tally[node][1] += tally[node][1];
    }
}

/* Gives tables [first, end) the odds of `f`. *latest is the shape of the table stored before. */
static void store_table(small_model *model, const fit *f, unsigned first, unsigned end,
                        unsigned *latest)
{
    size_t reserved = SMALL_TABLES + SMALL_HASH_SIZE;
    bool fits = model->size + vf_small_node_count(f->shape) + reserved < SMALL_LARGEST_MODEL;
    unsigned shape = fits ? f->shape : 0;
    for (unsigned node = 0; node < VF_SMALL_NODES; node++)
        model->odds[first][node] = SMALL_EVEN_ODDS;
    if (first == 0 || shape || *latest) { /* empty tables in a row are stored once */
        model->stored[first / 8] |= (uint8_t)(1U << first % 8);
        model->stored[model->size++] = (uint8_t)shape;
    }
    for (unsigned at = 0; at < vf_small_node_count(shape); at++) {
        unsigned node = own_node(f, vf_small_row_bits(shape), at);
        model->stored[model->size] = likeliest(f->tally[node]);
        model->odds[first][node] = (uint16_t)(2 * model->stored[model->size++] + 1);
    }
    for (unsigned table = first + 1; table < end; table++)
        memcpy(model->odds[table], model->odds[first], sizeof model->odds[first]);
    *latest = shape;
}

/* Finds the cheapest way to cut a group into runs of contexts that share a table. */
static void fit_group(small_model *model, small_tally *tallies, unsigned first, group g,
                      unsigned *latest)
{
    int64_t price_from[LARGEST_GROUP + 1] = {0};
    unsigned run_end[LARGEST_GROUP] = {0};
    for (unsigned start = g.size; start--;) {
        fit f = {.has_numbers = g.has_numbers};
        price_from[start] = INT64_MAX;
        for (unsigned end = start + 1; end <= g.size; end++) {
            add_tally(&f, tallies[first + end - 1]);
            choose_shape(model, &f);
            if (f.price + price_from[end] <= price_from[start]) {
                price_from[start] = f.price + price_from[end];
                run_end[start] = end;
            }
        }
    }
    for (unsigned start = 0; start < g.size; start = run_end[start]) {
        fit f = {.has_numbers = g.has_numbers};
        for (unsigned i = start; i < run_end[start]; i++)
            add_tally(&f, tallies[first + i]);
        choose_shape(model, &f);
        store_table(model, &f, first + start, first + run_end[start], latest);
    }
}

void vf_small_fit_model(small_model *model, small_tally tallies[SMALL_TABLES])
{
    for (uint32_t odds = 1; odds < CERTAIN; odds++)
        model->prices[odds] = (uint16_t)(SMALL_ODDS_BITS * VF_SMALL_BIT_PRICE - scaled_log2(odds));
    memset(model->stored, 0, SMALL_MASK_SIZE);
    model->size = SMALL_MASK_SIZE;
    unsigned latest = 0;
    for (unsigned i = 0, first = 0; i < VF_COUNT(groups); first += groups[i++].size)
        fit_group(model, tallies, first, groups[i], &latest);
}
