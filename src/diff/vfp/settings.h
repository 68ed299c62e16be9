/* What a codec, a level and VFILE_DIFF_SMALL mean to the parts of the VFP writer. */
#ifndef VF_VFP_SETTINGS_H
#define VF_VFP_SETTINGS_H

#include "diff/job.h"
#include "diff/match/costs.h"
#include "format/vfp/vfp_layout.h"

#define VF_USUAL_LEVEL 6
#define VF_HIGHEST_LEVEL 9

/* The most of the original and of the result that is in memory at once. */
typedef struct vf_vfp_limits {
    size_t window;
    size_t segment;
} vf_vfp_limits;

/* With the indexes and the samples of a larger original, these come to under 1 GiB. */
#define VF_VFP_LIMITS ((vf_vfp_limits){320 * VF_MIB, 192 * VF_MIB})

/* When a copy of earlier new bytes is worth making, in the units of vf_costs. Each further source
 * may cost a read one more block to decode, and the source after the last also ends the block. */
typedef struct vf_repeat_rules {
    uint32_t literal; /* what a repeated byte costs if it stays a literal */
    /* The least gain, if the copy is: */
    uint32_t within_the_block;
    uint32_t from_a_source;
    uint32_t from_a_new_source;
    uint32_t from_one_too_many;
} vf_repeat_rules;

/* It points into itself, so it must not be copied. */
typedef struct vf_vfp_settings {
    vf_vfp_limits limits;
    enum vfp_codec_number codec;
    int codec_level;
    size_t block_size;      /* a block is cut once its sections reach this */
    size_t text_block_size; /* or this, if they are mostly literal text */
    bool may_use_sources;   /* a reader has room for a second block */
    vf_costs costs;
    vf_costs text_costs;
    vf_costs literal_text_costs;
    vf_repeat_rules repeats;
    vf_repeat_rules text_repeats;
} vf_vfp_settings;

/* `level` is from 1, and is taken in place of the options' own. */
void vf_vfp_settings_init(vf_vfp_settings *settings, const vfile_diff_options *options,
                          uint32_t level, vf_vfp_limits limits);

/* For files that are seen as DEFLATE's tokens. */
void vf_vfp_settings_suit_tokens(vf_vfp_settings *settings);

#endif
