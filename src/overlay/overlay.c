#include "overlay/overlay.h"

#include "core/bounds.h"
#include "digest/crc.h"

/* Zeros after a short original that is forced. More would let a tiny patch ask for a huge scan. */
#define MOST_PADDING ((uint64_t)256 << 20)

static bool is_forced(const vf_overlay *overlay)
{
    return VF_CAN_FORCE && overlay->is_forced;
}

static bool has_checksums(const vf_overlay *overlay)
{
    return overlay->checksums.present && !is_forced(overlay);
}

static uint32_t coverage(const vf_overlay *overlay)
{
    uint32_t all = VFILE_COVERS_PATCH | VFILE_COVERS_SIZE | VFILE_COVERS_SAMPLE |
                   VFILE_COVERS_ORIGINAL | VFILE_COVERS_RESULT;
    uint32_t bits = overlay->checksums.present ? all : overlay->coverage;
    return is_forced(overlay) ? bits & VFILE_COVERS_PATCH : bits;
}

uint32_t vfile_coverage(const vfile *file)
{
    return file && file->is_overlay ? coverage((const vf_overlay *)file) : 0;
}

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
        overlay->file.is_overlay = true;
        if (vf_is_forced(options))
            overlay->is_forced = true;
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
    /* The layers beneath may never be asked for their own last byte. Each layer above asks again,
     * so the answer is kept. */
    vf_overlay *overlay = (vf_overlay *)file;
    vfile *inputs[] = {file->parent, overlay->patch};
    for (size_t i = 0; !overlay->is_finished && i < VF_COUNT(inputs); i++)
        if (inputs[i]->ops->finish)
            VF_TRY(inputs[i]->ops->finish(inputs[i], error));
    overlay->is_finished = true;
    return VFILE_OK;
}

#if VFILE_WITH_MESSAGES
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
            vf_print(error->message + used, sizeof error->message - used, " (patch %s)%s",
                     vf_short_name(patch->name),
                     original->is_overlay ? "; that is after the patches before it" : "");
    }
    return VFILE_ERR_WRONG_ORIGINAL;
}
#endif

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

vfile_status vf_overlay_require_size(vf_overlay *overlay, uint64_t expected, uint64_t result_size,
                                     vfile_error *error)
{
    vfile *original = overlay->file.parent;
    overlay->coverage |= VFILE_COVERS_SIZE;
    if (!VF_CAN_FORCE || !overlay->is_forced || expected > original->size + MOST_PADDING)
        return vf_require_size(original, overlay->patch, expected, result_size, error);
    if (expected <= original->size)
        return VFILE_OK;
    VF_TRY(vf_padded_open(&overlay->file.parent, original, expected, error));
    vfile_close(original);
    return VFILE_OK;
}

static const char *guess_at_mismatch(const vf_overlay *overlay, uint32_t found, const vf_pass *pass)
{
    if (found == overlay->checksums.result)
        return "; it is patched already";
    return overlay->hooks
               ? overlay->hooks->explain_mismatch(overlay->file.parent, &overlay->checksums, pass)
               : "";
}

void vf_overlay_reverse(vf_overlay *overlay)
{
    vf_checksums *checksums = &overlay->checksums;
    *checksums = (vf_checksums){true, false, checksums->result, checksums->original};
    overlay->is_reversed = true;
    overlay->file.warning = overlay->reversal_warning;
}

/* Whether `file` is an overlay that was made for the very result of the one beneath it. */
static bool follows_on(const vfile *file)
{
    const vf_overlay *upper = (const vf_overlay *)file;
    const vf_overlay *lower = (const vf_overlay *)file->parent;
    return !VF_IS_BARE && file->is_overlay && file->parent->is_overlay && has_checksums(upper) &&
           has_checksums(lower) && upper->checksums.original == lower->checksums.result;
}

/* Making a layer's result reads through all those beneath it. Where each patch follows on from the
 * last, the results in between prove nothing that the first and the last do not, so only a thorough
 * pass makes them. */
static vfile_status verify_beneath(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    vfile *lowest = file->parent;
    if (pass->thorough || !follows_on(file) || !follows_on(lowest))
        return vf_verify(lowest, sink, pass);
    for (; follows_on(lowest); lowest = lowest->parent)
        VF_TRY(vf_verify(((vf_overlay *)lowest)->patch, NULL, pass));
    VF_TRY(vf_verify(lowest, NULL, pass));
    return sink ? vf_scan(file->parent, 0, file->parent->size, sink, pass) : VFILE_OK;
}

static vfile_status sum_original(vfile *file, const vfile_sink *unused, const vf_pass *pass)
{
    vf_overlay *overlay = (vf_overlay *)file;
    vf_crc_tap tap = {0};
    vfile_sink sink = vf_crc_sink(&tap);
    (void)unused;
    VF_TRY(verify_beneath(file, &sink, pass));
    if (!vf_checksums_accept(&overlay->checksums, tap.crc)) {
        if (follows_on(file)) /* a patch beneath has gone wrong, and this finds which */
            VF_TRY(vf_verify(file->parent, NULL,
                             &(vf_pass){pass->buffer, pass->capacity, true, pass->error}));
        const char *guess = guess_at_mismatch(overlay, tap.crc, pass);
        return VF_WRONG_ORIGINAL(pass->error, file->parent, overlay->patch,
                                 "CRC-32 differs: expected %08" PRIx32 ", found %08" PRIx32 "%s",
                                 overlay->checksums.original, tap.crc, guess);
    }
    /* Between files of one size, nothing else shows the direction. */
    if (vf_is_reversible(&overlay->checksums) && tap.crc != overlay->checksums.original)
        vf_overlay_reverse(overlay);
    return VFILE_OK;
}

static vfile_status check_unproven(vfile *file, const vfile_sink *unused, const vf_pass *pass)
{
    const vf_overlay *overlay = (vf_overlay *)file;
    (void)unused;
    if (!VF_CAN_FORCE || !overlay->hooks || is_forced(overlay) ||
        coverage(overlay) & ~VFILE_COVERS_PATCH)
        return VFILE_OK;
    return overlay->hooks->check_unproven(file->parent, overlay->patch, file, pass);
}

#if VFILE_WITH_FS
vfile_status vf_overlay_identify_original(vfile *file, vfile_error *error)
{
    vf_overlay *overlay = (vf_overlay *)file;
    if (has_checksums(overlay))
        VF_TRY(vf_run_pass(file, sum_original, NULL, false, error));
    else if (overlay->coverage & VFILE_COVERS_RESULT && !is_forced(overlay))
        VF_TRY(vf_run_pass(file, vf_verify, NULL, false, error));
    else
        VF_TRY(vf_run_pass(file, check_unproven, NULL, false, error));
    if (!overlay->is_reversed)
        return VFILE_OK;
    return VF_WRONG_ORIGINAL(error, file->parent, overlay->patch,
                             "it is patched already, and the patch would undo that");
}
#endif

vfile_status vf_overlay_verify_inputs(vfile *file, bool sums_original, const vf_pass *pass)
{
    vf_overlay *overlay = (vf_overlay *)file;
    VF_TRY(vf_verify(overlay->patch, NULL, pass));
    if (sums_original && has_checksums(overlay))
        return sum_original(file, NULL, pass);
    VF_TRY(verify_beneath(file, NULL, pass));
    return check_unproven(file, NULL, pass);
}

vfile_status vf_overlay_check_result(const vfile *file, uint32_t crc, vfile_error *error)
{
    const vf_overlay *overlay = (const vf_overlay *)file;
    if (!has_checksums(overlay) || vf_sum_agrees(crc == overlay->checksums.result))
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_CORRUPT, overlay->patch->name,
                   "corrupt patch: the result's CRC-32 differs: expected %08" PRIx32
                   ", found %08" PRIx32,
                   overlay->checksums.result, crc);
}

vfile_status vf_overlay_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    vf_crc_tap tap = {0, sink};
    vfile_sink summing = vf_crc_sink(&tap);
    VF_TRY(vf_overlay_verify_inputs(file, true, pass));
    if (!VF_IS_BARE && !sink && !pass->thorough && !has_checksums((vf_overlay *)file))
        return VFILE_OK; /* nobody wants the result, and there is nothing to compare it with */
    VF_TRY(vf_scan(file, 0, file->size, has_checksums((vf_overlay *)file) ? &summing : sink, pass));
    return vf_overlay_check_result(file, tap.crc, pass->error);
}
