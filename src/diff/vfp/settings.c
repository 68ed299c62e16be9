#include "diff/vfp/settings.h"

/* Larger blocks save little on code and media, and a first read must decode a whole one. */
#define BLOCK_SIZE (64 * VF_KIB)
/* Text repeats itself from further back: on scripts and source maps, zstd saves an eighth with the
 * largest block that readers take. The rest is room for a block's head and its last command. */
#define TEXT_BLOCK_SIZE (VFP_LARGEST_BLOCK - VF_KIB)
/* Keeps a reader within 2 KiB of heap on a 32-bit device. */
#define SMALL_BLOCK_SIZE ((size_t)448)

typedef struct effort {
    int zstd_level;
    int deflate_level;
    uint32_t most_keys; /* as in vf_costs */
} effort;

/* The usual level takes the first of zstd's that parse optimally on blocks of this size. The last
 * has as many keys as fit in 1 GiB beside a full window. */
static const effort efforts[VF_HIGHEST_LEVEL] = {
    {1, 1, 1 << 18}, {3, 3, 1 << 19},   {6, 5, 1 << 20},   {9, 6, 2 << 20},   {12, 6, 3 << 20},
    {15, 7, 0},      {17, 9, 16 << 20}, {19, 9, 20 << 20}, {22, 9, 24 << 20},
};

static enum vfp_codec_number choose_codec(const vfile_diff_options *options)
{
    if (options->flags & VFILE_DIFF_SMALL || options->codec == VFILE_DIFF_CODEC_NONE)
        return VFP_STORED;
    return VFILE_WITH_ZSTD && options->codec != VFILE_DIFF_CODEC_DEFLATE ? VFP_ZSTD : VFP_DEFLATE;
}

/* Without a codec, a byte costs 64 and the rest follows from the lengths of the numbers. */
static const vf_costs stored_costs = {.match = 256,
                                      .shift_bit = 9,
                                      .first_unequal = 128,
                                      .next_unequal = 96,
                                      .literal = 64,
                                      .foreseen_literal = 64};

/* Fitted on executables and game data. */
static const vf_costs compressed_costs = {.match = 600,
                                          .shift_bit = 30,
                                          .far_match = 1200,
                                          .first_unequal = 80,
                                          .next_unequal = 58,
                                          .known_word = 64,
                                          .literal = 47,
                                          .foreseen_literal = 13,
                                          .longest_lone_edit = 48};

/* Fitted on releases of JavaScript engines. In text, a run of short matches is mostly a change to
 * every line, whose commands compress to next to nothing, while edits have no pattern. */
static const vf_costs compressed_text_costs = {.match = 260,
                                               .shift_bit = 13,
                                               .far_match = 1000,
                                               .other_file = 200,
                                               .first_unequal = 130,
                                               .next_unequal = 90,
                                               .known_word = 64,
                                               .literal = 47,
                                               .foreseen_literal = 16};

/* A codec finds repeats within a block by itself. A source must save more in binary data, where
 * blocks are slow to decode and short repeats are too few to add up. */
#define BYTE 64U
static const vf_repeat_rules stored_repeats = {28, 8 * BYTE, 8 * BYTE, 1024 * BYTE, 2048 * BYTE};
static const vf_repeat_rules compressed_repeats = {28, 1024 * BYTE, 8 * BYTE, 1024 * BYTE,
                                                   2048 * BYTE};
static const vf_repeat_rules compressed_text_repeats = {18, 100 * BYTE, 10 * BYTE, 100 * BYTE,
                                                        2048 * BYTE};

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
        .costs = codec == VFP_STORED ? stored_costs : compressed_costs,
        .text_costs = codec == VFP_STORED ? stored_costs : compressed_text_costs,
        .repeats = codec == VFP_STORED ? stored_repeats : compressed_repeats,
        .text_repeats = codec == VFP_STORED ? stored_repeats : compressed_text_repeats,
    };
    /* DEFLATE looks back only 32 KiB. */
    settings->text_block_size = codec == VFP_ZSTD ? TEXT_BLOCK_SIZE : settings->block_size;
    /* Where much text stays literal, it is most of the patch, and short copies from afar save a
     * twelfth of it. Elsewhere they only break up runs of commands that compress well. */
    settings->literal_text_costs = settings->text_costs;
    settings->literal_text_costs.far_match = 0;
    if (settings->text_costs.far_match)
        settings->text_costs.if_largely_literal = &settings->literal_text_costs;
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
