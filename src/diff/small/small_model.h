/* The odds of every decision in a small patch: fitting them to counts, and storing them. */
#ifndef VF_SMALL_MODEL_H
#define VF_SMALL_MODEL_H

#include "format/vfp_small/vfp_small_layout.h"

/* Here every table of numbers has rows of eight nodes, whatever shape it is stored in. The odds of
 * further bits are so close to even that they never repay their bytes. */
#define VF_SMALL_ROW_BITS 3U
#define VF_SMALL_NODES 256U

#define VF_SMALL_BIT_PRICE 256U /* prices are in these parts of a bit */

/* How often each node saw a 0 and a 1. */
typedef uint32_t small_tally[VF_SMALL_NODES][2];

typedef struct small_model {
    uint16_t odds[SMALL_TABLES][VF_SMALL_NODES]; /* of a 0 */
    uint16_t prices[1U << SMALL_ODDS_BITS];      /* of an outcome with those odds; never too low */
    size_t size;
    uint8_t stored[SMALL_LARGEST_MODEL]; /* as in the patch, less the hash */
} small_model;

/* Makes the model that would have coded the decisions in the fewest bytes, its own included. */
void vf_small_fit_model(small_model *model, small_tally tallies[SMALL_TABLES]);

#endif
