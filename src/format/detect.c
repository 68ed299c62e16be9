/* The detection table, and the public functions that start from it. */
#include "format/detect.h"

#include "archive/zip.h"
#include "format/foreign.h"
#include "n64/byte_order.h"
#include "overlay/overlay.h"

#define VF_FORMAT(name) extern const vf_format vf_##name##_format;
#include "format/formats.def"
#undef VF_FORMAT

const vf_format *const vf_formats[] = {
#define VF_FORMAT(name) &vf_##name##_format,
#include "format/formats.def"
#undef VF_FORMAT
    NULL,
};

vfile_status vf_recognise_format(vfile *patch, const vf_format **format, vfile_error *error)
{
    uint8_t head[VF_HEAD_SIZE] = {0};
    VF_TRY(vf_read(patch, head, vf_min_size(patch->size, sizeof head), 0, error));
    for (size_t i = 0; vf_formats[i]; i++) {
        *format = vf_formats[i];
        if (vf_formats[i]->recognises(head))
            return VFILE_OK;
    }
    char hex[2 * VF_HEAD_SIZE + 1];
    return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, patch->name, "unknown patch format: %s%s",
                   patch->size ? "it starts with " : "the file is empty",
                   patch->size ? vf_hex(hex, head, vf_min_size(patch->size, sizeof head)) : "");
}

/* Puts better words, if there are any, to a failure that may be VFILE_ERR_UNKNOWN_FORMAT. */
static void explain_unknown(vfile *patch, vfile_error *error)
{
    if (!VFILE_WITH_MESSAGES || !error || error->status != VFILE_ERR_UNKNOWN_FORMAT)
        return;
    const char *words = vf_name_foreign(patch);
    if (words)
        vf_report(error, error->status, patch->name, "unknown patch format: it is %s", words);
}

vfile_status vf_detect_format(vfile *patch, const vf_format **format, vfile_error *error)
{
    vfile_status status = vf_recognise_format(patch, format, error);
#if VF_READS(ZIP)
    bool is_zip = false; /* with something in front, as a self-extractor has */
    if (status == VFILE_ERR_UNKNOWN_FORMAT)
        VF_TRY(vf_zip_probe(patch, &is_zip, error));
    if (is_zip) {
        *format = &vf_zip_format;
        return VFILE_OK;
    }
#endif
    if (status != VFILE_OK)
        explain_unknown(patch, error);
    return status;
}

#if VF_HAS_ROM_FORMATS
static const char *explain_byte_order(vfile *original, const vf_checksums *checksums,
                                      const vf_pass *pass)
{
    vf_n64_order order;
    if (vf_n64_order_of(original, &order, NULL) != VFILE_OK || order == VF_NOT_N64)
        return "";
    for (unsigned swap = 1; swap < 4; swap++) {
        uint32_t crc;
        if (vf_n64_swapped_crc(original, swap, &crc, pass) == VFILE_OK &&
            vf_checksums_accept(checksums, crc))
            return "; it would match in another N64 byte order";
    }
    return "";
}
#endif

vfile *vf_open_as(const vf_format *format, vfile *original, vfile *patch, vfile_options options,
                  vfile_error *error)
{
    vfile *file = format->engine->open(format, original, patch, options, error);
#if VF_HAS_ROM_FORMATS
    if (file)
        ((vf_overlay *)file)->explain_mismatch = explain_byte_order;
#endif
    if (!file && format->is_compressed) /* many a SNES ROM starts like a zlib stream */
        explain_unknown(patch, error);
    return file;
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
    vf_text text = {sink, error, VFILE_OK, detail == VFILE_DETAIL_COMMANDS, 0, ""};
    VF_TRY(format->engine->describe(format, patch, &text, resolved, error));
    return vf_text_flush(&text);
#else
    (void)patch, (void)detail, (void)sink, (void)options;
    return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "not in this build");
#endif
}
