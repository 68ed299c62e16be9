/* Chooses the tokens of a small patch, by a shortest-path search at the model's true prices. */
#ifndef VF_SMALL_PARSER_H
#define VF_SMALL_PARSER_H

#include "diff/match/match.h"
#include "diff/small/small_coder.h"

typedef struct small_parser small_parser;

/* `matches` are the shared matcher's, and must outlive it. Returns NULL without memory. */
small_parser *vf_small_parser_create(const vf_job *job, const vf_array *matches);
void vf_small_parser_free(small_parser *parser);

/* Puts tokens into the block until it is full, or has made the new file up to `end`. */
void vf_small_fill_block(small_parser *parser, small_block *block, uint32_t end);

#endif
