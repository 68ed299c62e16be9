#include "diff/vfp/settings.h"

/* Larger blocks save little, and a first read must decode a whole one. */
#define BLOCK_SIZE (64 * VF_KIB)
/* Keeps a reader within 2 KiB of heap on a 32-bit device. */
#define SMALL_BLOCK_SIZE ((size_t)448)

typedef struct effort {
    int zstd_level;
    int deflate_level;
    uint32_t most_keys; /* as in vf_costs */
} effort;

static const effort efforts[VF_HIGHEST_LEVEL] = {
    {1, 1, 1 << 18}, {3, 3, 1 << 19},   {6, 5, 1 << 20},   {9, 6, 2 << 20},   {12, 6, 3 << 20},
    {15, 7, 0},      {17, 9, 12 << 20}, {19, 9, 16 << 20}, {22, 9, 24 << 20},
};

static enum vfp_codec_number choose_codec(const vfile_diff_options *options)
{
    if (options->flags & VFILE_DIFF_SMALL || options->codec == VFILE_DIFF_CODEC_NONE)
        return VFP_STORED;
    return VFILE_WITH_ZSTD && options->codec != VFILE_DIFF_CODEC_DEFLATE ? VFP_ZSTD : VFP_DEFLATE;
}

/* Fitted on executables, game data and scripts. In text, a run of short matches is mostly a change
 * to every line, whose commands compress to next to nothing. */
static vf_costs costs_for(enum vfp_codec_number codec, bool is_text)
{
    if (codec == VFP_STORED)
        return (vf_costs){.match = 256,
                          .shift_bit = 9,
                          .first_unequal = 128,
                          .next_unequal = 96,
                          .literal = 64,
                          .foreseen_literal = 64};
    return (vf_costs){.match = is_text ? 200 : 600,
                      .shift_bit = is_text ? 20 : 30,
                      .far_match = 1200,
                      .first_unequal = 80,
                      .next_unequal = 58,
                      .known_word = 64,
                      .literal = 47,
                      .foreseen_literal = 13,
                      .longest_lone_edit = 48};
}

void vf_vfp_settings_init(vf_vfp_settings *settings, const vfile_diff_options *options,
                          uint32_t level, vf_vfp_limits limits)
{
    const effort *chosen = &efforts[level - 1];
    enum vfp_codec_number codec = choose_codec(options);
    bool is_small = options->flags & VFILE_DIFF_SMALL;
    *settings = (vf_vfp_settings){
        .limits = limits,
        .codec = codec,
        .codec_level = codec == VFP_ZSTD ? chosen->zstd_level : chosen->deflate_level,
        .block_size = is_small ? SMALL_BLOCK_SIZE : BLOCK_SIZE,
        .may_use_sources = !is_small,
        .costs = costs_for(codec, false),
        .text_costs = costs_for(codec, true),
    };
    settings->costs.in_text = &settings->text_costs;
    settings->costs.most_keys = chosen->most_keys;
}

/* Fitted on ZIP files of scripts. A match has been taken out of tokens already, so they compress
 * little and repeat little, and a short match of them is worth more than one of plain bytes. */
void vf_vfp_settings_suit_tokens(vf_vfp_settings *settings)
{
    vf_costs *costs = &settings->costs;
    if (settings->codec == VFP_STORED)
        return;
    costs->match = 250;
    costs->far_match = 600;
    costs->remote_match = 12000; /* a reader converts a whole piece for it; 3% larger, 30% faster */
    costs->shift_bit = 20;
    costs->first_unequal = 64;
    costs->next_unequal = 58;
    costs->literal = costs->foreseen_literal = 50;
}
