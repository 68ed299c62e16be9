/* The small profile of VFP 2, as its reader and its writer both know it.
 * docs/formats/vfp2-small.md describes it. */
#ifndef VF_VFP_SMALL_LAYOUT_H
#define VF_VFP_SMALL_LAYOUT_H

#include "core/bytes.h"

#include <stdbool.h>

#define SMALL_SIGNATURE "VFP\x1A\2\3" /* with the version and the codec */

enum {
    SMALL_SIGNATURE_SIZE = 6,
    SMALL_HEADER_SIZE = 40,
    SMALL_HASH_SIZE = 4,
    SMALL_ENTRY_SIZE = 8,      /* in the index */
    SMALL_LARGEST_BLOCK = 512, /* its hash included */
    SMALL_LARGEST_MODEL = 8192,
    SMALL_MOST_STEPS = 8192, /* tokens and repeated bytes in one block, which bounds a seek */
    SMALL_HISTORY = 256,     /* so that a byte indexes it */
    SMALL_RECENTS = 12,
    SMALL_FIELD_SIZE = 4,    /* the bytes that an edit may change */
    SMALL_ODDS_BITS = 9,     /* a decision's odds are out of 512 */
    SMALL_FREE_RATIO = 65536 /* bytes of growth that each byte of a patch justifies */
};

#define SMALL_EVEN_ODDS (1U << (SMALL_ODDS_BITS - 1))
#define SMALL_LEAST_RANGE ((uint32_t)1 << 24)

/* The fields of the header in order, each of four bytes. */
typedef enum small_field {
    SMALL_MAGIC,
    SMALL_VERSION, /* with the codec, and 16 bits of required features, of which none exist */
    SMALL_PATCH_SIZE,
    SMALL_ORIGINAL_SIZE,
    SMALL_ORIGINAL_HASH,
    SMALL_RESULT_SIZE,
    SMALL_RESULT_HASH,
    SMALL_MODEL_SIZE,
    SMALL_BLOCK_COUNT,
    SMALL_HEADER_HASH,
    SMALL_FIELDS
} small_field;

typedef enum small_kind {
    SMALL_LITERAL,
    SMALL_REPEAT,
    SMALL_COPY,
    SMALL_EDIT
} small_kind;

/* The first table of each group. A copy and an edit each have all the groups from SMALL_PICKS on.
 */
enum {
    SMALL_KINDS = 0,
    SMALL_LITERALS = SMALL_KINDS + 4,
    SMALL_DISTANCES = SMALL_LITERALS + 8,
    SMALL_REPEAT_LENGTHS = SMALL_DISTANCES + 1,
    SMALL_COPY_TABLES = SMALL_REPEAT_LENGTHS + 2,

    SMALL_PICKS = 0,
    SMALL_VALUE_LOWS = SMALL_PICKS + 4,
    SMALL_VALUE_HIGHS = SMALL_VALUE_LOWS + 1,
    SMALL_LENGTH_LOWS = SMALL_VALUE_HIGHS + 2,
    SMALL_LENGTH_HIGHS = SMALL_LENGTH_LOWS + 4,
    SMALL_TABLES_PER_KIND = SMALL_LENGTH_HIGHS + 8,

    SMALL_EDIT_TABLES = SMALL_COPY_TABLES + SMALL_TABLES_PER_KIND,
    SMALL_TABLES = SMALL_EDIT_TABLES + SMALL_TABLES_PER_KIND,
    SMALL_MASK_SIZE = (SMALL_TABLES + 7) / 8,
    SMALL_SIGN_NODE = 3 /* of a table of low bits, after the three nodes of those */
};

/* A table starts with its shape: a count of rows, and the bits of the length of a row. */
static inline unsigned vf_small_row_bits(unsigned shape)
{
    return shape & 7;
}

static inline unsigned vf_small_node_count(unsigned shape)
{
    return shape >> 3 << vf_small_row_bits(shape);
}

/* The shifts of the latest copies, or the amounts of the latest edits. */
typedef struct small_recents {
    uint8_t pick_class; /* of the latest such token */
    uint8_t length_class;
    uint32_t values[SMALL_RECENTS];
} small_recents;

/* What the tokens of a block so far leave behind. It starts as zeros. */
typedef struct small_context {
    uint32_t kind;
    uint32_t head; /* how many bytes have gone into `history` */
    uint32_t steps;
    small_recents recents[2]; /* for copies, then for edits */
    uint8_t history[SMALL_HISTORY];
} small_context;

static inline uint32_t vf_small_shift(const small_context *context)
{
    return context->recents[0].values[0];
}

static inline uint8_t vf_small_recall(const small_context *context, uint32_t distance)
{
    return context->history[(uint8_t)(context->head - distance)];
}

static inline void vf_small_remember(small_context *context, uint8_t byte)
{
    context->history[(uint8_t)context->head++] = byte;
}

/* Instructions of two bytes, and text, both show in these bits. */
static inline unsigned vf_small_literal_table(const small_context *context, uint32_t position)
{
    return SMALL_LITERALS + (position & 1) * 4 + (vf_small_recall(context, 1) >> 6U);
}

/* Pick 1 is a new value, and the others count through the recent ones. */
static inline uint8_t vf_small_pick_class(uint32_t pick)
{
    return (uint8_t)(pick < 4 ? pick - 1 : 3);
}

/* Tables of addresses have strides of 4 and 8. */
static inline uint8_t vf_small_length_class(uint32_t length)
{
    return (uint8_t)vf_min_size(length / 4, 3);
}

/* Puts `value` at the front. A recent one leaves its old place, and a new one ousts the last. */
static inline void vf_small_promote(small_recents *recents, uint32_t pick, uint32_t value)
{
    uint32_t count = pick == 1 ? SMALL_RECENTS : pick - 1;
    for (uint32_t *place = recents->values; count--; place++) { /* a device's memmove is slower */
        uint32_t older = *place;
        *place = value;
        value = older;
    }
    recents->pick_class = vf_small_pick_class(pick);
}

#endif
