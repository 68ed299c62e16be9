/* Listing and opening the members of a LAB archive, a ZIP archive or a directory alike. */
#ifndef VF_MEMBERS_H
#define VF_MEMBERS_H

#include "archive/catalog.h"

/* A member and the catalog that knows where it lies. `member` is NULL if there is none. */
typedef struct vf_stored {
    const vf_catalog *catalog;
    const vf_member *member;
} vf_stored;

/* Fills an empty catalog, which keeps `archive` alive. Any other file gives
 * VFILE_ERR_UNKNOWN_FORMAT. */
vfile_status vf_archive_list(vfile *archive, vf_catalog *catalog, vfile_error *error);

vfile *vf_stored_open(vf_stored stored, const vfile_options *options, vfile_error *error);

#endif
