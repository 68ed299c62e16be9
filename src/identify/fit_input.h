/* The inputs of a fit, and the files that each may stand for: itself, or a member of it. */
#ifndef VF_FIT_INPUT_H
#define VF_FIT_INPUT_H

#include "identify/candidates.h"

/* In place of a member's index. */
#define VF_ITSELF SIZE_MAX

typedef struct vf_fit_input {
    vfile_fit_input shown; /* it holds a reference to each of its handles */
    struct vf_fit_input *next;
    vfile_options options;
    bool is_listed;
    vf_candidates candidates;
    vfile **handles; /* of the members that are open */
    size_t settled;  /* the member that the caller chose, or VF_ITSELF */

    /* The stack that is being tried. */
    size_t member;
    vfile *layer; /* NULL from the first that could not be opened */
} vf_fit_input;

struct vfile_fit {
    vf_fit_input original; /* the patches follow it */
    vf_fit_input *last;
    vfile_fit_callbacks callbacks;
    uint32_t shown_flags; /* of the vfile_fit_open() that the inputs show */
    vfile_error note;
};

/* Looks inside the file, unless that has been done. */
vfile_status vf_fit_list(vf_fit_input *input, vfile_error *error);

/* The handle lasts until it is released, or the fit is closed. */
vfile *vf_fit_member(vf_fit_input *input, size_t member, vfile_error *error);
void vf_fit_release(vf_fit_input *input, size_t member);

/* NULL for VF_ITSELF. */
static inline const char *vf_fit_member_name(const vf_fit_input *input, size_t member)
{
    return member == VF_ITSELF ? NULL : input->candidates.names[member];
}

/* Shows the caller a member that is open, and its layer. Without a layer, it shows no handles. */
void vf_fit_show(vf_fit_input *input, size_t member, vfile *layer);

#endif
