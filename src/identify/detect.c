/* The public functions that start from a patch of any format. */
#include "identify/detect.h"

#include "format/formats.h"
#include "identify/archive_kind.h"
#include "identify/identity.h"
#include "identify/rom_form.h"
#include "identify/zipped_patch.h"

/* Puts better words, if there are any, to a failure that may be VFILE_ERR_UNKNOWN_FORMAT. */
static void explain_unknown(vfile *patch, vfile_error *error)
{
    vfile_identity identity;
    if (VFILE_WITH_MESSAGES && error && error->status == VFILE_ERR_UNKNOWN_FORMAT &&
        vf_identify_other(patch, &identity, NULL) == VFILE_OK && identity.description)
        vf_report(error, error->status, patch->name, "unknown patch format: it is %s%s",
                  identity.description, identity.kind == VFILE_KIND_ROM ? ", not a patch" : "");
}

vfile_status vf_detect_format(vfile *patch, const vf_format **format, vfile_error *error)
{
    uint8_t head[VF_HEAD_SIZE];
    VF_TRY(vf_format_of(patch, head, format, error));
#if VF_READS(ZIP)
    const vf_archive_kind *self_extractor = NULL;
    if (!*format)
        VF_TRY(vf_archive_kind_by_end(patch, &self_extractor, error));
    if (self_extractor)
        *format = &vf_zip_format;
#endif
    if (*format)
        return VFILE_OK;
    char hex[2 * VF_HEAD_SIZE + 1];
    (void)VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, patch->name, "unknown patch format: %s%s",
                  patch->size ? "it starts with " : "the file is empty",
                  patch->size ? vf_hex(hex, head, vf_min_size(patch->size, sizeof head)) : "");
    explain_unknown(patch, error);
    return VFILE_ERR_UNKNOWN_FORMAT;
}

/* Stores the patch that an archive holds, as vf_open_zipped_patch() does, and its format. Close
 * *patch even if this fails. */
static vfile_status unzip(vfile *archive, vfile_options *options, vf_text *text, vfile **patch,
                          const vf_format **format, vfile_error *error)
{
    if (VF_READS(ZIP))
        VF_TRY(vf_open_zipped_patch(archive, options, text, patch, error));
    if (!*patch)
        return VFILE_OK;
    VF_TRY(vf_detect_format(*patch, format, error));
    return (*format)->is_archive ? VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, (*patch)->name,
                                           "unknown patch format: a ZIP inside a ZIP")
                                 : VFILE_OK;
}

vfile *vf_open_as(const vf_format *format, vfile *original, vfile *patch, vfile_options options,
                  vfile_error *error)
{
    vfile *unzipped = NULL;
    if (VF_READS(ZIP) && format->is_archive) {
        vfile_status status = unzip(patch, &options, NULL, &unzipped, &format, error);
        patch = vf_opened(unzipped, status);
        if (!patch)
            return NULL;
    }
    vf_overlay *overlay =
        (vf_overlay *)format->engine->open(format, original, patch, options, error);
#if VF_CAN_FORCE
    static const vf_overlay_hooks hooks = {vf_explain_by_form, vf_protect_archive};
    if (overlay) {
        overlay->hooks = &hooks;
        overlay->coverage |= unzipped ? VFILE_COVERS_PATCH : 0; /* by the member's CRC-32 */
    } else if (format->is_compressed) { /* many a SNES ROM starts like a zlib stream */
        explain_unknown(patch, error);
    }
    vfile_close(unzipped);
#endif
    return (vfile *)overlay;
}

vfile *vfile_open_patched(vfile *original, vfile *patch, const vfile_options *options,
                          vfile_error *error)
{
    vfile_options resolved;
    const vf_format *format;
    if (!original || !patch)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK ||
        vf_detect_format(patch, &format, error) != VFILE_OK)
        return NULL;
    return vf_open_as(format, original, patch, resolved, error);
}

vfile_status vfile_memory_needed(vfile *patch, size_t *bytes, vfile_error *error)
{
    const vf_format *format;
    if (!patch || !bytes)
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_detect_format(patch, &format, error));
    if (format->has_unknown_footprint)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, patch->name,
                       "the memory for %s cannot be told in advance", format->name);
    VF_TRY(format->engine->footprint(format, patch, bytes, error));
    size_t source = vf_fixed_footprint(sizeof(vfile) + sizeof(vfile_callbacks));
    *bytes += 2 * source + vf_fixed_footprint(1); /* the last for alignment and the end mark */
    return VFILE_OK;
}

vfile_status vfile_describe(vfile *patch, vfile_detail detail, const vfile_sink *sink,
                            const vfile_options *options, vfile_error *error)
{
#if VFILE_WITH_DESCRIBE
    vfile_options resolved;
    const vf_format *format;
    if (!patch || !sink || !sink->write)
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_options_resolve(&resolved, options, error));
    VF_TRY(vf_detect_format(patch, &format, error));
    vf_text text = {sink, error, .lists_commands = detail == VFILE_DETAIL_COMMANDS};
    vfile *unzipped = NULL;
    vfile_status status =
        format->is_archive ? unzip(patch, &resolved, &text, &unzipped, &format, error) : VFILE_OK;
    if (status == VFILE_OK && !format->is_archive) {
        text.release = format->release ? format->release : "1.0";
        status =
            format->engine->describe(format, unzipped ? unzipped : patch, &text, resolved, error);
        if (!text.lists_commands)
            vf_say(&text, "NEEDS VFILE %s\n", text.release);
    }
    vfile_close(unzipped);
    return status == VFILE_OK ? vf_text_flush(&text) : status;
#else
    (void)patch, (void)detail, (void)sink, (void)options;
    return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "not in this build");
#endif
}
