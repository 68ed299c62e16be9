#include "overlay/overlay.h"

#include "core/bounds.h"
#include "digest/crc.h"

void *vf_overlay_create(const vf_ops *ops, size_t struct_size, vfile *original, vfile *patch,
                        vfile_options *options, vfile_error *error)
{
    if (patch->depth >= VF_MAX_DEPTH) {
        (void)VF_FAIL(error, VFILE_ERR_LIMIT, patch->name, "more than %u layers",
                      (unsigned)VF_MAX_DEPTH);
        return NULL;
    }
    vf_overlay *overlay = vf_handle_create(ops, struct_size, original, options, error);
    if (overlay) {
        overlay->patch = vf_retain(patch);
        overlay->file.depth = (unsigned)vf_max(original->depth, patch->depth) + 1;
    }
    return overlay;
}

void vf_overlay_destroy(vfile *file)
{
    vfile_close(((vf_overlay *)file)->patch);
}

vfile_status vf_overlay_finish(vfile *file, vfile_error *error)
{
    /* The layers beneath may never be asked for their own last byte. */
    vfile *inputs[] = {file->parent, ((vf_overlay *)file)->patch};
    for (size_t i = 0; i < VF_COUNT(inputs); i++)
        if (inputs[i]->ops->finish)
            VF_TRY(inputs[i]->ops->finish(inputs[i], error));
    return VFILE_OK;
}

vfile_status vf_report_wrong_original(vfile_error *error, const vfile *original, const vfile *patch,
                                      const char *format, ...)
{
    if (error) {
        /* The cause comes first in line for room, so the patch's name goes last. */
        vf_report(error, VFILE_ERR_WRONG_ORIGINAL, original->name, "wrong original: ");
        size_t used = strlen(error->message);
        va_list arguments;
        va_start(arguments, format);
        used += vf_vprint(error->message + used, sizeof error->message - used, format, arguments);
        va_end(arguments);
        if (patch->name)
            vf_print(error->message + used, sizeof error->message - used, " (patch %s)",
                     vf_short_name(patch->name));
    }
    return VFILE_ERR_WRONG_ORIGINAL;
}

vfile_status vf_require_size(const vfile *original, const vfile *patch, uint64_t expected,
                             uint64_t result_size, vfile_error *error)
{
    if (original->size == expected)
        return VFILE_OK;
    const char *guess = "";
    if (original->size == result_size)
        guess = "; it may be patched already";
    else if (original->size - expected == VF_COPIER_HEADER_SIZE)
        guess = "; it may have a 512-byte copier header";
    return VF_WRONG_ORIGINAL(error, original, patch,
                             "size differs: expected %" PRIu64 " bytes, found %" PRIu64 "%s",
                             expected, original->size, guess);
}

bool vf_checksums_accept(const vf_checksums *checksums, uint32_t original_crc)
{
    return vf_gate(original_crc == checksums->original ||
                   (checksums->reversible && original_crc == checksums->result));
}

static const char *guess_at_mismatch(const vf_overlay *overlay, uint32_t found, const vf_pass *pass)
{
    if (found == overlay->checksums.result)
        return "; it is patched already";
    return overlay->explain_mismatch
               ? overlay->explain_mismatch(overlay->file.parent, &overlay->checksums, pass)
               : "";
}

static vfile_status verify_original(vf_overlay *overlay, uint32_t *crc, const vf_pass *pass)
{
    vf_crc_tap tap = {0};
    vfile_sink sink = vf_crc_sink(&tap);
    const vf_checksums *checksums = &overlay->checksums;
    VF_TRY(vf_verify(overlay->file.parent, checksums->present ? &sink : NULL, pass));
    *crc = tap.crc;
    if (!checksums->present || vf_checksums_accept(checksums, tap.crc))
        return VFILE_OK;
    const char *guess = guess_at_mismatch(overlay, tap.crc, pass);
    return VF_WRONG_ORIGINAL(pass->error, overlay->file.parent, overlay->patch,
                             "CRC-32 differs: expected %08" PRIx32 ", found %08" PRIx32 "%s",
                             checksums->original, tap.crc, guess);
}

static vfile_status check_original(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    uint32_t crc;
    (void)sink;
    return verify_original((vf_overlay *)file, &crc, pass);
}

vfile_status vf_overlay_identify_original(vfile *file, vfile_error *error)
{
    return ((vf_overlay *)file)->is_identified_by_crc
               ? vf_run_pass(file, check_original, NULL, false, error)
               : VFILE_OK;
}

vfile_status vf_overlay_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    vf_overlay *overlay = (vf_overlay *)file;
    const vf_checksums *checksums = &overlay->checksums;
    uint32_t original_crc;
    VF_TRY(vf_verify(overlay->patch, NULL, pass));
    VF_TRY(verify_original(overlay, &original_crc, pass));
    if (!checksums->present)
        return vf_scan(file, 0, file->size, sink, pass);

    vf_crc_tap tap = {0, sink};
    vfile_sink summing = vf_crc_sink(&tap);
    VF_TRY(vf_scan(file, 0, file->size, &summing, pass));
    uint32_t expected =
        original_crc == checksums->original ? checksums->result : checksums->original;
    if (vf_gate(tap.crc == expected))
        return VFILE_OK;
    return VF_FAIL(pass->error, VFILE_ERR_CORRUPT, overlay->patch->name,
                   "corrupt patch: the result's CRC-32 differs: expected %08" PRIx32
                   ", found %08" PRIx32,
                   expected, tap.crc);
}
