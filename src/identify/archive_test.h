/* Whether an archive is still sound after patching. */
#ifndef VF_ARCHIVE_TEST_H
#define VF_ARCHIVE_TEST_H

#include "core/handle.h"

/* A reader for firmware has no room for this floor, and its formats check their originals. */
#define VF_CAN_IDENTIFY                                                                            \
    (VF_HAS_ROM_FORMATS || VFILE_WITH_FILES || VFILE_WITH_FS || VFILE_WITH_MESSAGES)

/* Fails if the archive is damaged. *has_slack tells whether bytes follow that are no part of it. */
typedef vfile_status vf_archive_test(vfile *archive, bool *has_slack, const vf_pass *pass);

#if VF_HAS_ZIP
vf_archive_test vf_test_zip, vf_test_gzip;
#else
#define vf_test_zip NULL
#define vf_test_gzip NULL
#endif
#if VFILE_WITH_FS
vf_archive_test vf_test_lab;
#else
#define vf_test_lab NULL
#endif
vf_archive_test vf_test_tar;

/* Whether the first `size` bytes, and zeros after them, make a tar header with a true checksum. */
bool vf_is_tar_header(const uint8_t *header, size_t size);

/* Whether `result` passes `test`, with no slack that `original` lacks. */
vfile_status vf_archive_survives(vf_archive_test *test, vfile *original, vfile *result,
                                 bool *is_sound, const vf_pass *pass);

/* Whether all of `start` is at the start of `file`. */
vfile_status vf_starts_with(vfile *file, vfile *start, bool *is_so, const vf_pass *pass);

/* The same outside a pass. */
vfile_status vf_has_prefix(vfile *file, vfile *start, bool *is_so, vfile_error *error);

/* Whether a failure says nothing about a file's contents, and so is no answer about them. */
static inline bool vf_is_fault(vfile_status status)
{
    return status == VFILE_ERR_IO || status == VFILE_ERR_NO_MEMORY ||
           status == VFILE_ERR_SIGNATURE || status == VFILE_ERR_CANCELLED;
}

#endif
