/* Any archive or compressed file, as a catalog of members. ZIP, LAB and gzip are read in place, and
 * the other kinds by the caller's unpacker. */
#ifndef VF_CONTAINER_H
#define VF_CONTAINER_H

#include "archive/catalog.h"
#include "identify/archive_kind.h"

#include <vfile/fit.h>

#define VF_CAN_FIT (VF_HAS_ZIP || VFILE_WITH_FILES)

/* Set the first three, and the rest to zero. It must not move once it is listed. */
typedef struct vf_container {
    vfile *file;
    vfile_options options;               /* of its members */
    const vfile_fit_callbacks *unpacker; /* may be NULL */
    const vf_archive_kind *kind;
    vf_catalog catalog;
    vfile *stream; /* what a compressed file holds: member 0, and the archive of any others */
    void *reader;  /* the unpacker's */
    vfile *input;  /* what that reads */
    size_t next;   /* the member that the reader comes to next */
} vf_container;

/* Fills and indexes the catalog. */
vfile_status vf_container_list(vf_container *self, const vf_archive_kind *kind, vfile_error *error);

/* Opening members in the catalog's order is fastest. They outlast the container. */
vfile *vf_container_open(vf_container *self, const vf_member *member, vfile_error *error);

/* Leaves it as it was before it was listed. */
void vf_container_free(vf_container *self);

/* Asks the unpacker whether the file, which is `original` with patches, is still a sound archive of
 * that kind. VFILE_ERR_UNSUPPORTED leaves the question to the library. It lists nothing. */
vfile_status vf_container_survives(vf_container *self, vfile *original, vfile_error *error);

#endif
