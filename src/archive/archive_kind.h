/* Telling an archive by its signature, and whether it is still sound after patching. */
#ifndef VF_ARCHIVE_KIND_H
#define VF_ARCHIVE_KIND_H

#include "core/handle.h"

/* A reader for firmware has no room for this, and its formats check their originals. */
#define VF_KNOWS_ARCHIVES (VF_HAS_ROM_FORMATS || VFILE_WITH_FILES)

/* Fails if the archive is damaged. *has_slack tells whether bytes follow that are no part of it. */
typedef vfile_status vf_archive_test(vfile *archive, bool *has_slack, const vf_pass *pass);

typedef struct vf_archive_kind {
    const char *name; /* with its article */
    const char *signature;
    uint8_t signature_size;
    uint16_t signature_offset;
    vf_archive_test *test; /* NULL if this library cannot read the kind */
} vf_archive_kind;

/* Stores NULL for a file that is no archive. */
vfile_status vf_archive_kind_of(vfile *file, const vf_archive_kind **kind, vfile_error *error);

/* Whether `result` can be shown to be a sound archive of the same kind as `original`. */
vfile_status vf_archive_survives(const vf_archive_kind *kind, vfile *original, vfile *result,
                                 bool *is_sound, const vf_pass *pass);

#endif
