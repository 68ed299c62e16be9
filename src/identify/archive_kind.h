/* The kinds of archive and compressed file. */
#ifndef VF_ARCHIVE_KIND_H
#define VF_ARCHIVE_KIND_H

#include "identify/archive_test.h"

typedef enum vf_archive_trait {
    VF_IS_STREAM = 1,     /* one compressed file, without a name */
    VF_HAS_CHECKSUMS = 2, /* of its contents, unless `checksum_flags` says otherwise */
    VF_IS_SOLID = 4,      /* a member may be compressed together with those before it */
    VF_IS_OPAQUE = 8,     /* no unpacker is asked to read it */
    VF_HAS_FRAMES = 16,   /* frames that readers skip may come before its signature */
    VF_IS_DOUBTFUL = 32   /* its signature is so weak that a ROM may start with it */
} vf_archive_trait;

typedef struct vf_archive_kind {
    const char *format;
    const char *description; /* with its article */
    const char *extensions;  /* that make a file unlikely to be a ROM, with a space after each */
    unsigned traits;
    /* Where checksums are optional: the byte of the header, and its bits, that announce them. */
    uint8_t checksum_flags_at;
    uint8_t checksum_flags;
    const char *signature; /* or else */
    bool (*recognises)(const uint8_t *head);
    vf_archive_test *test; /* NULL if this library cannot test the kind */
} vf_archive_kind;

/* The rows that the code refers to. The table's last row has no format. */
enum {
    VF_ARCHIVE_ZIP,
    VF_ARCHIVE_LAB,
    VF_ARCHIVE_GZIP,
    VF_ARCHIVE_ZSTD
};
extern const vf_archive_kind vf_archive_kinds[];

/* By its first bytes. Stores NULL for a file that is no archive. A doubtful kind yields to a ROM's
 * name. */
vfile_status vf_archive_kind_of(vfile *file, const vf_archive_kind **kind, vfile_error *error);

bool vf_is_named_as_archive(const char *name);

/* Whether the file, of which that gave `kind`, is an archive even if it does not unpack. */
bool vf_is_surely_archive(const vf_archive_kind *kind, const vfile *file);

/* Stores the offset after any skippable frames at the file's start. */
vfile_status vf_skip_frames(vfile *file, uint64_t *offset, vfile_error *error);

/* By its last bytes, which show a ZIP with something in front, as a self-extractor has. */
vfile_status vf_archive_kind_by_end(vfile *file, const vf_archive_kind **kind, vfile_error *error);

/* Whether damage to the contents of this very file would show. */
bool vf_archive_has_checksums(const vf_archive_kind *kind, vfile *file);

/* For vf_overlay_hooks.check_unproven. A patch that cannot tell its original is often given the
 * archive that holds it, so the result must be a sound archive of the same kind. */
vfile_status vf_protect_archive(vfile *original, vfile *patch, vfile *result, const vf_pass *pass);

#endif
