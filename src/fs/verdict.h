/* Remembers whether a patch fits an original, since finding out may take a pass over it. */
#ifndef VF_VERDICT_H
#define VF_VERDICT_H

#include "fs/layer.h"

typedef struct vf_trial {
    vf_found patch;
    const vf_member *original;
    size_t form;    /* 0 for the original as it is, and then each other form in turn */
    uint64_t stamp; /* of every file involved: a verdict does not outlast a change to one */
} vf_trial;

/* Stores VFILE_OK or the mismatch in `verdict`, if it is known. */
bool vf_verdict_recall(const vf_trial *trial, vfile_error *verdict);

/* Does nothing without memory. */
void vf_verdict_remember(const vf_trial *trial, const vfile_error *verdict);

void vf_verdicts_free(vf_layer *layer);

#endif
