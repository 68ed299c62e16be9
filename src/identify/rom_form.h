/* The forms in which one ROM is kept: with or without a header, and in any N64 byte order. A form
 * is chosen for the user only when a patch's checks prove it right. */
#ifndef VF_ROM_FORM_H
#define VF_ROM_FORM_H

#include "overlay/overlay.h"

/* How well a patch can tell its original. */
typedef enum vf_proof {
    VF_PROOF_NONE,
    VF_PROOF_SIZE,
    VF_PROOF_SAMPLE, /* the least that speaks for another form */
    VF_PROOF_CHECKSUM
} vf_proof;

vf_proof vf_proof_of(const vfile *patched);

/* How to turn a dump into another form. All zeros leaves it as it is. */
typedef struct vf_rom_form {
    uint16_t skipped; /* bytes taken off its front */
    uint16_t added;   /* zeros put in front */
    uint16_t swap;    /* byte i comes from i ^ swap */
} vf_rom_form;

#define VF_MOST_FORMS 8 /* one for each size of header, and one with a header added */

typedef struct vf_rom_forms {
    size_t count;
    vf_rom_form items[VF_MOST_FORMS];
} vf_rom_forms;

static inline bool vf_form_is_plain(vf_rom_form form)
{
    return !form.skipped && !form.added && !form.swap;
}

/* The size of the header that a dump of this name, which may be NULL, would have. */
uint16_t vf_usual_header(const char *name);

/* Stores the other forms that a patch might expect, likeliest first. A damaged dump has none. */
vfile_status vf_other_forms(vfile *dump, const char *name, vf_rom_forms *forms, vfile_error *error);

/* For the plain form, this is another reference to `dump`. */
vfile *vf_form_open(vfile *dump, vf_rom_form form, vfile_error *error);

/* Tells the user that a checksum has called for a form that is not plain. */
void vf_form_announce(vfile *dump, vf_rom_form form, const char *name, vfile_error *note);

/* For vf_overlay_hooks.explain_mismatch. */
const char *vf_explain_by_form(vfile *original, const vf_checksums *checksums, const vf_pass *pass);

#endif
