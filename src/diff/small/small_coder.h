/* Spells tokens as decisions, to price them or to write them into a block. */
#ifndef VF_SMALL_CODER_H
#define VF_SMALL_CODER_H

#include "diff/small/small_model.h"

typedef struct small_token {
    small_kind kind;
    uint32_t value; /* a literal's byte, a repeat's distance, a copy's shift or an edit's amount */
    uint32_t length;
} small_token;

/* What a reader knows between two tokens. */
typedef struct small_state {
    uint32_t position;
    small_context context;
} small_state;

void vf_small_advance(small_state *state, small_token token);

uint32_t vf_small_price(const small_model *model, const small_state *state, small_token token);

/* A block being written. Start it with vf_small_start_block(). */
typedef struct small_block {
    const small_model *model;
    small_tally *tallies; /* counts the decisions, for the next model */
    small_state state;
    uint64_t low; /* of the range coder's interval, less the bytes written */
    uint32_t range;
    uint32_t window; /* how many bytes of `low` a reader has taken; at most 4 */
    size_t size;
    uint8_t bytes[SMALL_LARGEST_BLOCK];
} small_block;

void vf_small_start_block(small_block *block, uint32_t position);

/* The total price of the tokens that are sure to fit still. */
uint32_t vf_small_room_left(const small_block *block);

/* Returns false, and does nothing, if the block has no room. An empty one always has. */
bool vf_small_put_token(small_block *block, small_token token);

/* Completes `bytes`, but for the hash. */
void vf_small_end_block(small_block *block);

#endif
