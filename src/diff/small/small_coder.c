#include "diff/small/small_coder.h"

#include "diff/match/costs.h"

#define WINDOW_SIZE 4U
#define EVEN_NODE (VF_SMALL_NODES - 1) /* in row 31, which no table of numbers can store */

/* Without a block, it only adds up the price. */
typedef struct speller {
    const small_model *model;
    small_block *block;
    uint32_t price;
} speller;

/* ---- The range coder ---- */

/* Moves the top byte of the window out to the block. */
static void shift_out(small_block *block)
{
    if (block->low >> 32)
        for (size_t i = block->size; i-- && ++block->bytes[i] == 0;)
            continue;
    if (block->window == WINDOW_SIZE)
        block->bytes[block->size++] = (uint8_t)(block->low >> 24);
    else
        block->window++;
    block->low = (uint32_t)(block->low << 8);
}

static void encode(small_block *block, uint32_t odds, uint32_t bit)
{
    for (; block->range < SMALL_LEAST_RANGE; block->range <<= 8)
        shift_out(block);
    uint32_t bound = (block->range >> SMALL_ODDS_BITS) * odds;
    block->low += bit ? bound : 0;
    block->range = bit ? block->range - bound : bound;
}

static inline void put_bit(speller *s, unsigned table, unsigned node, uint32_t bit)
{
    uint32_t odds = s->model->odds[table][node];
    s->price += s->model->prices[bit ? (1U << SMALL_ODDS_BITS) - odds : odds];
    if (s->block) {
        s->block->tallies[table][node][bit]++;
        encode(s->block, odds, bit);
    }
}

static inline void put_bits(speller *s, unsigned table, unsigned count, uint32_t value)
{
    for (uint32_t path = value | 1U << count; count--;)
        put_bit(s, table, (path >> count >> 1) - 1, path >> count & 1);
}

static inline void put_number(speller *s, unsigned table, uint32_t value)
{
    unsigned row = vf_bit_length(value) - 1;
    for (unsigned i = 0; i <= row && i < 31; i++)
        put_bit(s, table, i << VF_SMALL_ROW_BITS, i < row);
    for (unsigned left = row; left--;) {
        uint32_t path = value >> left >> 1;
        put_bit(s, table, path >> VF_SMALL_ROW_BITS ? EVEN_NODE : (row << VF_SMALL_ROW_BITS) + path,
                value >> left & 1);
    }
}

static inline void put_split(speller *s, unsigned lows, unsigned highs, uint32_t value)
{
    put_bits(s, lows, 2, value & 3);
    put_number(s, highs + ((value & 3) != 0), (value >> 2) + 1);
}

/* ---- Tokens ---- */

static uint32_t pick_of(const small_recents *recents, uint32_t value)
{
    for (uint32_t i = 0; i < SMALL_RECENTS; i++)
        if (recents->values[i] == value)
            return i + 2;
    return 1;
}

static void put_copy(speller *s, const small_state *state, small_token token)
{
    unsigned is_edit = token.kind == SMALL_EDIT;
    const small_recents *recents = &state->context.recents[is_edit];
    unsigned tables = is_edit ? SMALL_EDIT_TABLES : SMALL_COPY_TABLES;
    uint32_t pick = pick_of(recents, token.value);
    put_number(s, tables + SMALL_PICKS + recents->pick_class, pick);
    if (pick == 1) {
        uint32_t value = token.value - (is_edit ? 0 : recents->values[0]);
        put_split(s, tables + SMALL_VALUE_LOWS, tables + SMALL_VALUE_HIGHS,
                  value >> 31 ? 0 - value : value);
        put_bit(s, tables + SMALL_VALUE_LOWS, SMALL_SIGN_NODE, value >> 31);
    }
    put_split(s, tables + SMALL_LENGTH_LOWS + (state->position & 3),
              tables + SMALL_LENGTH_HIGHS + 2U * recents->length_class, token.length);
}

static void put_token(speller *s, const small_state *state, small_token token)
{
    put_bits(s, SMALL_KINDS + state->context.kind, 2, token.kind);
    if (token.kind == SMALL_LITERAL) {
        put_bits(s, vf_small_literal_table(&state->context, state->position), 8, token.value);
    } else if (token.kind == SMALL_REPEAT) {
        put_number(s, SMALL_DISTANCES, token.value + 1);
        put_number(s, SMALL_REPEAT_LENGTHS + (token.value != 0), token.length);
    } else {
        put_copy(s, state, token);
    }
}

static uint32_t steps_of(small_token token)
{
    return token.kind == SMALL_REPEAT && token.value ? token.length : 1;
}

void vf_small_advance(small_state *state, small_token token)
{
    small_context *context = &state->context;
    if (token.kind == SMALL_LITERAL) {
        vf_small_remember(context, (uint8_t)token.value);
    } else if (token.kind == SMALL_REPEAT) {
        for (uint32_t i = 0; token.value && i < token.length; i++)
            vf_small_remember(context, vf_small_recall(context, token.value));
    } else {
        small_recents *recents = &context->recents[token.kind == SMALL_EDIT];
        vf_small_promote(recents, pick_of(recents, token.value), token.value);
        recents->length_class = vf_small_length_class(token.length);
    }
    context->kind = token.kind;
    context->steps += steps_of(token);
    state->position += token.length;
}

uint32_t vf_small_price(const small_model *model, const small_state *state, small_token token)
{
    speller s = {model, NULL, 0};
    put_token(&s, state, token);
    return s.price;
}

/* ---- Blocks ---- */

void vf_small_start_block(small_block *block, uint32_t position)
{
    block->state = (small_state){.position = position};
    block->low = block->size = block->window = 0;
    block->range = 1;
}

uint32_t vf_small_room_left(const small_block *block)
{
    /* The window must get out too, and one byte allows for the rounding of the range. */
    size_t used = block->size + WINDOW_SIZE + 1 + SMALL_HASH_SIZE;
    return (uint32_t)(SMALL_LARGEST_BLOCK - vf_min(used, SMALL_LARGEST_BLOCK)) * 8 *
           VF_SMALL_BIT_PRICE;
}

bool vf_small_put_token(small_block *block, small_token token)
{
    if (vf_small_price(block->model, &block->state, token) > vf_small_room_left(block) ||
        block->state.context.steps + steps_of(token) > SMALL_MOST_STEPS)
        return false;
    put_token(&(speller){block->model, block, 0}, &block->state, token);
    vf_small_advance(&block->state, token);
    return true;
}

/* A reader takes zeros beyond the end, so the roundest value in the interval is the shortest. */
void vf_small_end_block(small_block *block)
{
    uint64_t mask = UINT32_MAX;
    while (((block->low + mask) & ~mask) >= block->low + block->range)
        mask >>= 1;
    block->low = (block->low + mask) & ~mask;
    for (unsigned i = 0; i < WINDOW_SIZE; i++)
        shift_out(block);
    while (block->size && block->bytes[block->size - 1] == 0)
        block->size--;
}
