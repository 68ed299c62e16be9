/* Which patches a file's name calls for. docs/engines.md gives the rules. */
#ifndef VF_PATCH_NAMES_H
#define VF_PATCH_NAMES_H

#include "fs/lookup.h"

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

/* The file whose whole name is the patch's stem: x for x.ips, or if `drops_number`, for x_1.ips. */
vf_found vf_file_of_stem(vf_found patch, bool drops_number);

/* Goes through the files that have one stem and may be ROMs, until there is no member. */
typedef struct vf_siblings {
    char stem[VF_MAX_NAME + 2]; /* with its dot */
    vf_layer *layer;
    size_t seen; /* in that layer */
} vf_siblings;

void vf_siblings_start(vf_siblings *siblings, vf_found found);
vf_found vf_siblings_next(vf_siblings *siblings);

/* Whether, of the files that share its stem, a patch that cannot check is meant for this one. */
bool vf_is_likely_rom(vf_found file);

/* Whether soft patching hides this member. */
bool vf_is_hidden_patch(vf_found found);

#endif
