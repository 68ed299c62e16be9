/* What both engines share: the two inputs, and the checksums of whole files. */
#ifndef VF_OVERLAY_H
#define VF_OVERLAY_H

#include "core/handle.h"

typedef struct vf_checksums {
    bool present;
    bool reversible; /* the patch may as well be applied to its result */
    uint32_t original;
    uint32_t result;
} vf_checksums;

bool vf_checksums_accept(const vf_checksums *checksums, uint32_t original_crc);

/* The original is `file.parent`. */
typedef struct vf_overlay {
    vfile file;
    vfile *patch;
    vf_checksums checksums;
    bool is_identified_by_crc; /* see vf_format */
    /* Optional. Words that end the message about an original with another CRC-32, or "". */
    const char *(*explain_mismatch)(vfile *original, const vf_checksums *checksums,
                                    const vf_pass *pass);
} vf_overlay;

void *vf_overlay_create(const vf_ops *ops, size_t struct_size, vfile *original, vfile *patch,
                        vfile_options *options, vfile_error *error);

/* For an engine's vf_ops, or to be called from them. */
void vf_overlay_destroy(vfile *file);
vfile_status vf_overlay_finish(vfile *file, vfile_error *error);
vfile_status vf_overlay_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass);

/* Checks the original's CRC-32, if the patch has no other way to tell its original. */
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

/* A copier put this many bytes in front of a ROM. */
#define VF_COPIER_HEADER_SIZE 512U

#endif
