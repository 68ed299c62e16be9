/* What the engines share: the two inputs, and the checksums of whole files. */
#ifndef VF_OVERLAY_H
#define VF_OVERLAY_H

#include "digest/crc.h"
#include "source/slice.h"

/* Firmware has no user to force a patch. */
#define VF_CAN_FORCE (VF_HAS_ROM_FORMATS || VFILE_WITH_FILES)

static inline bool vf_is_forced(const vfile_options *options)
{
    return VF_CAN_FORCE && options->flags & VFILE_ANY_ORIGINAL;
}

typedef struct vf_checksums {
    bool present;
    bool reversible; /* the patch may as well be applied to its result */
    uint32_t original;
    uint32_t result;
} vf_checksums;

/* Whether a patch makes the bytes of `file`, or of what that is a part of. */
static inline bool vf_is_patched(const vfile *file)
{
    while (!file->is_overlay && file->parent)
        file = file->parent;
    return file->is_overlay;
}

static inline bool vf_is_reversible(const vf_checksums *checksums)
{
    return VF_HAS_ROM_FORMATS && checksums->reversible;
}

static inline bool vf_checksums_accept(const vf_checksums *checksums, uint32_t original_crc)
{
    return vf_sum_agrees(original_crc == checksums->original ||
                         (vf_is_reversible(checksums) && original_crc == checksums->result));
}

/* What the floors above know about kinds of original. */
typedef struct vf_overlay_hooks {
    /* Words that end the message about an original with another CRC-32, or "". */
    const char *(*explain_mismatch)(vfile *original, const vf_checksums *checksums,
                                    const vf_pass *pass);
    /* Judges the result of a patch that has no way to check its original. */
    vfile_status (*check_unproven)(vfile *original, vfile *patch, vfile *result,
                                   const vf_pass *pass);
} vf_overlay_hooks;

/* The original is `file.parent`. */
typedef struct vf_overlay {
    vfile file;
    vfile *patch;
    vf_checksums checksums;
    uint8_t coverage;              /* the VFILE_COVERS_ bits that `checksums` do not imply */
    bool is_forced;                /* by VFILE_ANY_ORIGINAL: check neither original nor result */
    bool needs_pass;               /* it has a checksum that not even checked reads compare */
    bool is_reversed;              /* the patch is being undone */
    bool is_finished;              /* vf_overlay_finish() has succeeded */
    const char *reversal_warning;  /* for a patch that can be undone */
    const vf_overlay_hooks *hooks; /* may be NULL */
} vf_overlay;

void *vf_overlay_create(const vf_ops *ops, size_t struct_size, vfile *original, vfile *patch,
                        vfile_options *options, vfile_error *error);

/* For an engine's vf_ops, or to be called from them. */
void vf_overlay_destroy(vfile *file);
vfile_status vf_overlay_finish(vfile *file, vfile_error *error);
vfile_status vf_overlay_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass);

/* The halves of vf_overlay_verify(), for an engine that makes the result in a way of its own.
 * The first verifies the patch's handle and the layers beneath, and refuses a result that would
 * be a broken archive. It makes a pass over the original for its CRC-32 only if `sums_original`.
 * The second holds the result's CRC-32 against `checksums`. */
vfile_status vf_overlay_verify_inputs(vfile *file, bool sums_original, const vf_pass *pass);
vfile_status vf_overlay_check_result(const vfile *file, uint32_t crc, vfile_error *error);

/* Notes that the patch runs from its result to its original, and warns of it. */
void vf_overlay_reverse(vf_overlay *overlay);

/* For choosing a patch by name. Uses every check that the patch has for its original, at the cost
 * of a pass, and refuses a patch that would run backwards. */
vfile_status vf_overlay_identify_original(vfile *file, vfile_error *error);

/* Reports VFILE_ERR_WRONG_ORIGINAL, naming both files. */
vfile_status vf_report_wrong_original(vfile_error *error, const vfile *original, const vfile *patch,
                                      const char *format, ...) VF_PRINTF(4);
#define VF_WRONG_ORIGINAL(error, original, patch, ...)                                             \
    (VFILE_WITH_MESSAGES ? vf_report_wrong_original(error, original, patch, __VA_ARGS__)           \
                         : VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, NULL, "wrong original"))

/* Refuses an original of any other size, with a guess at why. */
vfile_status vf_require_size(const vfile *original, const vfile *patch, uint64_t expected,
                             uint64_t result_size, vfile_error *error);

/* The same for an overlay, which it marks as covering the size. If the overlay is forced, it pads
 * a short original with zeros instead: so take `file.parent` only after this call. */
vfile_status vf_overlay_require_size(vf_overlay *overlay, uint64_t expected, uint64_t result_size,
                                     vfile_error *error);

/* A copier put this many bytes in front of a ROM. */
#define VF_COPIER_HEADER_SIZE 512U

#endif
