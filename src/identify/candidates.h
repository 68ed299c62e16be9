/* The members of an archive that may be meant as an original or as a patch. In this floor `error`
 * is never NULL, except in the public functions. */
#ifndef VF_CANDIDATES_H
#define VF_CANDIDATES_H

#include "identify/container.h"

/* Set `container` as that says, and `are_patches`; the rest is zero. */
typedef struct vf_candidates {
    vf_container container;
    bool are_patches;
    bool shuns_archives; /* an archive of patches is no candidate */
    const char **names;  /* the likely ones first, and each group in the archive's order */
    size_t count;
    size_t likely_count;
    bool is_guess;    /* no member looks like what is wanted */
    bool has_players; /* the likely ones are a multiworld's patches */
} vf_candidates;

vfile_status vf_candidates_list(vf_candidates *self, const vf_archive_kind *kind,
                                vfile_error *error);

vfile *vf_candidates_open(vf_candidates *self, size_t index, vfile_error *error);

/* Finds the member with this name, or with this last part of a name. Without one it gives
 * VFILE_ERR_NOT_FOUND, and no message. */
vfile_status vf_candidates_find(const vf_candidates *self, const char *name, size_t *index,
                                vfile_error *error);

/* Leaves them as they were before they were listed. */
void vf_candidates_free(vf_candidates *self);

#endif
