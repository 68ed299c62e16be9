/* Builds a small VFP 2 patch from any tokens, sound or not. It shares nothing with the library. */
#ifndef TEST_SAMPLE_SMALL_H
#define TEST_SAMPLE_SMALL_H

#include "support/samples.h"

enum small_token_kind {
    LITERAL,
    REPEAT,
    COPY,
    EDIT
};

typedef struct small_recent {
    uint32_t values[12];
    unsigned pick_class;
    unsigned length_class;
} small_recent;

typedef struct small_builder {
    sample sample;
    uint32_t position;
    blob model;
    size_t tables[53]; /* offsets in the model */
    blob payloads;
    blob ends; /* of each block: in the result, and in `payloads` */
    struct {
        blob digits; /* of the low end of the coder's interval */
        uint32_t range;
        unsigned kind;
        blob history;
        small_recent recent[2];
    } block;
} small_builder;

/* Copies the original. The model is random, or has only even odds if `seed` is 0. */
small_builder small_start(blob original, uint64_t seed);

/* `value` is the byte, distance, shift or amount. What a token takes from out of bounds is zeros.
 */
void small_add(small_builder *b, enum small_token_kind kind, uint32_t value, uint32_t length);
void small_end_block(small_builder *b);
sample small_finish(small_builder *b);

uint32_t small_file_hash(blob file);

/* Mends every checksum of a patch that has been tampered with, as far as its parts can be found. */
void small_reseal(blob *patch);

sample small_sample(uint64_t seed, size_t size);

#endif
