/* Which patches a file's name calls for. docs/engines.md gives the rules. */
#ifndef VF_PATCH_NAMES_H
#define VF_PATCH_NAMES_H

#include "fs/layer.h"

typedef struct vf_candidate {
    vf_found patch;
    bool is_soft; /* named as emulators do, so that it may be meant for a sibling of the file */
} vf_candidate;

/* Whether any rule could take this name for a patch's. */
bool vf_is_patch_name(const char *name);

/* Appends a vf_candidate for each patch that may be the file's first, in the order to try them. */
vfile_status vf_find_candidates(vf_found file, vf_array *candidates, vfile_error *error);

/* The soft patch that comes `number` places after the first. */
vf_found vf_find_numbered_patch(vf_found file, unsigned number);

/* Whether, of the files that share its stem, a patch that cannot check is meant for this one. */
bool vf_is_likely_rom(vf_found file);

/* Whether soft patching hides this member. */
bool vf_is_hidden_patch(vf_found found);

#endif
