/* A VFP patch as an overlay. The engine makes its bytes, and this checks both files. */
#include "format/vfp/vfp.h"

#include "digest/crc.h"
#include "format/vfp/deflate/vfp_tokens.h"
#include "format/vfp/vfp_describe.h"
#include "format/vfp/vfp_engine.h"
#include "format/vfp/vfp_stretches.h"
#include "overlay/overlay.h"
#include "source/file_source.h"

#if VF_READS(VFP)

typedef struct vfp {
    vf_overlay overlay;
    vfp_engine engine;
    vf_stretches stretches;
    vf_stretch_marks marks; /* without bits unless reads are checked */
    vfile *from_tokens;     /* the result, if the engine makes it as tokens */
    bool is_checked;        /* every read is, here or beneath */
} vfp;

static vfile_status read_blocks(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    vfp_engine *engine = &((vfp *)file)->engine;
    vfile_status status = vf_vfp_engine_read(engine, out, size, offset, error);
    /* After a failure, nobody asks whether the original had changed. */
    if (VFILE_WITH_FILES && status != VFILE_OK)
        vf_vfp_engine_forget(engine);
    return status;
}

static bool is_stale(vfile *file)
{
    vfp *self = (vfp *)file;
    bool has_changed = vf_stretches_are_stale(&self->stretches);
    if (has_changed)
        vf_vfp_engine_forget(&self->engine);
    return has_changed;
}

static vfile_status vfp_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                             vfile_error *error)
{
    static const vf_checked_ops ops = {read_blocks, is_stale};
    if (VF_READS_TOKENS && ((vfp *)file)->from_tokens)
        return vf_read(((vfp *)file)->from_tokens, out, size, offset, error);
    return ((vfp *)file)->marks.bits ? vf_read_checked(&ops, file, out, size, offset, error)
                                     : read_blocks(file, out, size, offset, error);
}

static vfile_status vfp_read_tokens(vfile *file, uint64_t offset, uint64_t size,
                                    vf_token_request *request, vfile_error *error)
{
    vfp *self = (vfp *)file;
    if (!VF_READS_TOKENS)
        return VFILE_OK;
    return self->from_tokens ? vf_read_tokens(self->from_tokens, offset, size, request, error)
                             : vf_vfp_pass_tokens(&self->engine, offset, size, request, error);
}

static vfile_status compare_stretch(vfile *file, size_t number, uint32_t checksum,
                                    vfile_error *error)
{
    return vf_vfp_compare_stretch(file, &((vfp *)file)->engine.loader.frame, number, checksum,
                                  error);
}

/* The stretches' checksums stand in for the original's CRC-32, which is weaker. That is summed only
 * to be thorough, or to say more about a mismatch. */
static vfile_status verify_original(vfp *self, const vf_pass *pass)
{
    vfile *file = &self->overlay.file;
    const vfp_frame *frame = &self->engine.loader.frame;
    bool is_update = vf_vfp_has(frame, VFP_HAS_MANIFEST);
    VF_TRY(vf_overlay_verify_inputs(file, pass->thorough && !is_update, pass));
    VF_TRY(vf_vfp_check_table(file, frame, pass->error));
    if (is_update || (VF_CAN_FORCE && self->overlay.is_forced))
        return VFILE_OK;
    vfile_status status =
        vf_stretches_check(&self->stretches, 0, frame->original_size, pass->error);
    if (VFILE_WITH_MESSAGES && status == VFILE_ERR_WRONG_ORIGINAL)
        VF_TRY(vf_overlay_verify_inputs(file, true, pass));
    return status;
}

static vfile_status vfp_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    vf_crc_tap tap = {0, sink};
    vfile_sink summing = vf_crc_sink(&tap);
    VF_TRY(verify_original((vfp *)file, pass));
    VF_TRY(vf_scan(file, 0, file->size, &summing, pass));
    return vf_overlay_check_result(file, tap.crc, pass->error);
}

static void vfp_destroy(vfile *file)
{
    vfp *self = (vfp *)file;
    vf_vfp_engine_close(&self->engine);
    if (VF_READS_TOKENS)
        vfile_close(self->from_tokens);
    vf_stretches_free(&self->stretches);
    vf_release(&file->allocator, self->marks.bits);
    vf_overlay_destroy(file);
}

static vfile_status check_size(const vfp_frame *frame, uint64_t size_limit, vfile_error *error)
{
    uint64_t growth = frame->result_size - vf_min(frame->original_size, frame->result_size);
    if (growth <= size_limit || (growth - size_limit) / VFP_FREE_RATIO < frame->patch->size)
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_LIMIT, frame->patch->name,
                   "the result is too large: expected under %" PRIu64 " bytes, found %" PRIu64,
                   frame->original_size + size_limit + frame->patch->size * VFP_FREE_RATIO,
                   frame->result_size);
}

static vfile_status start(vfp *self, const vfile_options *options, bool is_update,
                          vfile_error *error)
{
    vfile *file = &self->overlay.file;
    vfp_frame *frame = &self->engine.loader.frame;
    size_t budget = options->cache_bytes - file->buffer_size; /* for checking a stretch */
    VF_TRY(vf_vfp_read_frame(frame, self->overlay.patch, error));
    if (vf_vfp_has(frame, VFP_HAS_MANIFEST) != is_update)
        return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, frame->patch->name,
                       "this is an update for a whole folder, and no patch for one file");
    VF_TRY(
        vf_overlay_require_size(&self->overlay, frame->original_size, frame->result_size, error));
    VF_TRY(check_size(frame, options->size_limit, error));
    file->size = frame->result_size;
    self->overlay.checksums = (vf_checksums){true, false, frame->original_crc, frame->result_crc};
    static const vf_stretch_ops stretch_ops = {.compare = compare_stretch};
    self->stretches = (vf_stretches){&stretch_ops, file, &self->marks, .stamp = vf_file_stamp(file),
                                     .bits = frame->stretch_bits};
    bool is_proved = is_update; /* the original is known to be right */
    const vfp *below = file->parent->ops == file->ops ? (const vfp *)file->parent : NULL;
    if (VF_READS_TOKENS && below && below->is_checked)
        VF_TRY(vf_vfp_follows(&below->engine.loader.frame, frame, &is_proved, error));
    self->is_checked = is_proved || (options->flags & VFILE_CHECK_READS && !vf_is_forced(options));
    if (self->is_checked && !is_proved) {
        self->marks.bits = vf_allocate_zeroed(&file->allocator, vf_vfp_stretch_map_size(frame));
        if (!self->marks.bits)
            return VF_NO_MEMORY(error);
        self->engine.stretches = &self->stretches;
        file->is_checked = true;
        vf_stretches_allow_holding(&self->stretches, VF_SHARE_VFP_STRETCH, &budget);
    }
    if (VFILE_WITH_THREADS && options->flags & VFILE_USE_THREADS) {
        self->engine.loader.may_use_threads = true;
        if (self->engine.stretches)
            vf_stretches_allow_threads(&self->stretches, &budget);
    }
    if (vf_vfp_has(frame, VFP_HAS_TOKENS))
        return vf_vfp_open_tokens(&self->from_tokens, &self->engine, file, self->is_checked, budget,
                                  error);
    return vf_vfp_engine_open(&self->engine, file->parent, &file->allocator, budget, error);
}

static vfile *open_over(vfile *original, vfile *patch, vfile_options *options, bool is_update,
                        vfile_error *error)
{
    static const vf_ops ops = {vfp_read, vfp_verify, vf_overlay_finish, vfp_destroy,
                               VF_READS_TOKENS ? vfp_read_tokens : NULL};
    vfp *self = vf_overlay_create(&ops, sizeof *self, original, patch, options, error);
    return self ? vf_opened(&self->overlay.file, start(self, options, is_update, error)) : NULL;
}

static vfile *vfp_open(const vf_format *format, vfile *original, vfile *patch,
                       vfile_options options, vfile_error *error)
{
    (void)format;
    return open_over(original, patch, &options, false, error);
}

#if VFILE_WITH_FS
vfile *vf_vfp_open_update(vfile *old_files, vfile *patch, vfile_options options, vfile_error *error)
{
    return open_over(old_files, patch, &options, true, error);
}
#endif

static vfile_status vfp_footprint(const vf_format *format, vfile *patch, size_t *bytes,
                                  vfile_error *error)
{
    vfp_frame frame;
    (void)format;
    VF_TRY(vf_vfp_read_frame(&frame, patch, error));
    if (vf_vfp_has(&frame, VFP_HAS_MANIFEST))
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, patch->name,
                       "the memory for an update of a folder cannot be told in advance");
    VF_TRY(vf_vfp_loader_footprint(&frame, bytes, error));
    *bytes += vf_fixed_footprint(sizeof(vfp)) + vf_fixed_footprint(vf_vfp_stretch_map_size(&frame));
    return vf_vfp_has(&frame, VFP_HAS_TOKENS) ? vf_vfp_tokens_footprint(&frame, bytes, error)
                                              : VFILE_OK;
}

static bool vfp_recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return memcmp(head, VFP_SIGNATURE, 4) == 0;
}

static const vf_engine engine = {
    .open = vfp_open,
    .footprint = vfp_footprint,
#if VFILE_WITH_DESCRIBE
    .describe = vf_vfp_describe,
#endif
};

const vf_format vf_vfp_format = {
    .name = "VFP",
    .extensions = {"vfp"},
    .recognises = vfp_recognises,
    .engine = &engine,
    .release = "1.1",
    .checks_reads = true,
};

#endif
