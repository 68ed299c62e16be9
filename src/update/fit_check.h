/* Whether a view is the version that a manifest describes, by docs/formats/update.md. */
#ifndef VF_FIT_CHECK_H
#define VF_FIT_CHECK_H

#include "format/vfp/vfp_manifest.h"
#include "update/version_view.h"

/* Whether a member, which may be NULL, is what a version has under its name. No file is read: it
 * goes by all that an earlier update says of the member, and else by the size of a file. */
bool vf_member_fits(const vf_version_view *view, const vf_member *member, const vf_side *side);

/* Whether a file that no update changes is left to the player, so that it tells nothing about the
 * version. `member` is what the view has for it, and `flags` are the search path's. */
bool vf_is_players_own(const vf_version_view *view, const vf_member *member, const char *name,
                       uint32_t flags);

/* How the files of a directory or an archive compare with those of a version. */
typedef struct vf_file_tally {
    size_t files;     /* in the version */
    size_t missing;   /* of those */
    size_t differing; /* of those */
} vf_file_tally;

/* A guess. Damage seldom touches more than one file, and a skipped update usually does. */
bool vf_seems_another_version(vf_file_tally tally);

/* Refuses an update that does not fit the view. `found` has what vf_view_find() gives for each
 * entry's old side, and `is_listed` says for each member whether it is among those. `flags` are the
 * search path's; VFILE_ANY_ORIGINAL turns the guess off. */
vfile_status vf_check_fit(const vf_version_view *view, const vf_manifest *manifest,
                          const vf_member *const *found, const bool *is_listed, uint32_t flags,
                          vfile_error *error);

#endif
