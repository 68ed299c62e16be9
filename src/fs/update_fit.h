/* Whether the layers beneath an update show the version that it was made from. It is judged without
 * reading any file; docs/formats/update.md gives the rules. */
#ifndef VF_UPDATE_FIT_H
#define VF_UPDATE_FIT_H

#include "fs/update.h"

typedef struct vf_fit {
    vf_update *update;
    uint8_t *is_listed; /* for each member beneath: whether the old version has it */
    bool builds_on[VF_MAX_UPDATES + 1]; /* for each voucher: whether it shares a file with it */
    bool builds_on_any;
    size_t files;       /* in the old version */
    size_t missing;     /* of those */
    size_t differing;   /* of those, in size */
    size_t absent;      /* names of any kind, in the old version but not beneath */
    size_t conflicts;   /* with what earlier updates say */
    const char *sample; /* a name to give as an example */
    const char *first_absent;
} vf_fit;

/* Finds what lies beneath each entry, and stores it in update->old_origins. End the survey even if
 * this fails. */
vfile_status vf_fit_survey(vf_fit *fit, vf_update *update, vfile_error *error);

/* Whether the old version lacks a member that shows beneath. Call it for every one. */
bool vf_fit_note_member(vf_fit *fit, vf_found found);

vfile_status vf_fit_judge(const vf_fit *fit, vfile_error *error);
void vf_fit_end(vf_fit *fit);

/* What lies beneath under an entry's name, if it is of this kind. */
vf_found vf_fit_find(const vf_update *update, const vf_entry *entry, vfile_fs_kind kind);

#endif
