#include "format/vfp/deflate/vfp_tokens.h"

#include "format/vfp/deflate/piece_layer.h"
#include "overlay/overlay.h"
#include "source/file_source.h"

#if VF_READS_TOKENS

/* A handle on a part of the overlay: the stretches' checks, or the engine. */
typedef struct part {
    vfile file;
    vf_stretches *stretches;
    vfp_engine *engine;
} part;

static vfile_status read_stretches(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                   vfile_error *error)
{
    return vf_stretches_read(((part *)file)->stretches, out, size, offset, error);
}

static bool is_stale(vfile *file)
{
    return vf_stretches_are_stale(((part *)file)->stretches);
}

/* Each read is settled by itself, so the layers above never keep tokens of wrong bytes. */
static vfile_status checked_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                 vfile_error *error)
{
    static const vf_checked_ops ops = {read_stretches, is_stale};
    return vf_read_checked(&ops, file, out, size, offset, error);
}

static vfile_status blocks_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    return vf_vfp_engine_read(((part *)file)->engine, out, size, offset, error);
}

/* Tokens are not passed through checks, which need the very bytes. */
vfile_status vf_vfp_pass_tokens(vfp_engine *engine, uint64_t offset, uint64_t size,
                                vf_token_request *request, vfile_error *error)
{
    vfile *source = engine->gather.file;
    if (engine->stretches || !source->ops->read_tokens)
        return VFILE_OK;
    VF_TRY(vf_vfp_engine_find_copy(engine, offset, size, &offset, error));
    return offset == VFP_NOT_COPIED ? VFILE_OK
                                    : vf_read_tokens(source, offset, size, request, error);
}

static vfile_status blocks_read_tokens(vfile *file, uint64_t offset, uint64_t size,
                                       vf_token_request *request, vfile_error *error)
{
    return vf_vfp_pass_tokens(((part *)file)->engine, offset, size, request, error);
}

/* These two put a layer on *top, which then owns those beneath it. */

static vfile_status add_part(vfile **top, const vf_ops *ops, const vfile_allocator *allocator,
                             vfile_error *error)
{
    vfile_error failure;
    vfile *below = *top;
    vfile *file = vf_handle_create(ops, sizeof(part), below,
                                   &(vfile_options){.allocator = *allocator}, &failure);
    if (!file)
        return vf_forward(error, &failure);
    file->size = below->size;
    file->is_storage = below->is_storage;
    vfile_close(below);
    *top = file;
    return VFILE_OK;
}

static vfile_status add_pieces(vfile **top, const vfp_engine *engine, const vfile *overlay,
                               vfp_side side, bool is_checked, size_t budget, vfile_error *error)
{
    vfile *below = *top;
    VF_TRY(vf_piece_layer_open(top, below, &engine->loader.frame, side, is_checked,
                               &overlay->allocator, budget, error));
    vfile_close(below);
    return VFILE_OK;
}

/* From the larger of two budgets. */
static size_t take_share(size_t *budget, size_t *other, vf_share share)
{
    return (size_t)vf_max(vf_take_share(budget, share), vf_take_share(other, share));
}

vfile_status vf_vfp_open_tokens(vfile **result, vfp_engine *engine, const vfile *overlay,
                                bool is_checked, size_t budget, vfile_error *error)
{
    static const vf_ops checks = {.read = checked_read};
    static const vf_ops blocks = {.read = blocks_read, .read_tokens = blocks_read_tokens};
    *result = vf_retain(overlay->parent);
    if (engine->stretches) {
        VF_TRY(add_part(result, &checks, &overlay->allocator, error));
        ((part *)*result)->stretches = engine->stretches;
        engine->stretches = NULL;
    }
    bool is_stacked = vf_vfp_has(&engine->loader.frame, VFP_HAS_MANIFEST)
                          ? !overlay->parent->is_storage
                          : vf_is_patched(overlay->parent);
    size_t least = VFILE_WITH_CACHE && is_stacked ? VF_STACKED_PIECES_BUDGET : 0;
    size_t for_original = take_share(&budget, &least, VF_SHARE_VFP_OLD_PIECES);
    size_t for_result = take_share(&budget, &least, VF_SHARE_VFP_NEW_PIECES);
    VF_TRY(add_pieces(result, engine, overlay, VFP_ORIGINAL, is_checked, for_original, error));
    VF_TRY(vf_vfp_engine_open(engine, *result, &overlay->allocator, budget, error));
    VF_TRY(add_part(result, &blocks, &overlay->allocator, error));
    ((part *)*result)->engine = engine;
    (*result)->size = engine->loader.frame.made_size;
    return add_pieces(result, engine, overlay, VFP_RESULT, is_checked, for_result, error);
}

vfile_status vf_vfp_follows(const vfp_frame *first, const vfp_frame *second, bool *follows,
                            vfile_error *error)
{
    uint8_t footers[2][VFP_TOKEN_FOOTER_SIZE];
    *follows = false;
    if (!vf_vfp_has(first, VFP_HAS_TOKENS) || !vf_vfp_has(second, VFP_HAS_TOKENS))
        return VFILE_OK;
    VF_TRY(vf_vfp_read_token_footer(first, footers[0], error));
    VF_TRY(vf_vfp_read_token_footer(second, footers[1], error));
    *follows =
        vf_le64(footers[0] + VFP_AT_FILE_HASHES + 8) == vf_le64(footers[1] + VFP_AT_FILE_HASHES);
    return VFILE_OK;
}

vfile_status vf_vfp_tokens_footprint(const vfp_frame *frame, size_t *bytes, vfile_error *error)
{
    vfp_piece_table table;
    VF_TRY(vf_piece_table_open(&table, frame, VFP_RESULT, error));
    *bytes +=
        2 * (vf_piece_layer_footprint(table.largest_piece) + vf_fixed_footprint(sizeof(part)));
    return VFILE_OK;
}

#endif
