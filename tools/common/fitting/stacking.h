/* One way to stack the inputs: a candidate of each, and a form of the original. */
#ifndef TOOLS_STACKING_H
#define TOOLS_STACKING_H

#include "common/fitting/candidates.h"
#include "common/fitting/rom_form.h"

typedef enum header_choice {
    HEADER_AS_IS,
    HEADER_SKIP,
    HEADER_ADD
} header_choice;

/* How well a patch can tell its original. */
typedef enum proof {
    PROOF_NONE,
    PROOF_SIZE,
    PROOF_SAMPLE,
    PROOF_CHECKSUM
} proof;

/* Input and layer 0 are the original. Layer i is the result of the first i patches. */
typedef struct stacking {
    size_t count;
    candidates *inputs;
    size_t *members;
    header_choice header; /* the user's, which decides `form` */
    rom_form form;
    vfile *reformed; /* the original in that form, unless it is plain */
    vfile **layers;  /* NULL from the first that could not be opened; layer 1 keeps layer 0 alive */
} stacking;

/* Starts with the members that the user pinned. Destroy it even if this fails. */
bool stacking_create(stacking *self, candidates *inputs, size_t count, header_choice header);
void stacking_destroy(stacking *self);

/* Closes the layers that it had, and opens those that `members` and `form` call for. */
vfile_status stacking_open(stacking *self, const vfile_options *options, vfile_error *error);

/* NULL unless every layer is open. */
vfile *stacking_result(const stacking *self);

/* The VFILE_COVERS_ bits of all the patches together. */
uint32_t stacking_coverage(const stacking *self);

proof proof_of(uint32_t coverage);

/* The warning that a layer does not merely inherit, or NULL. */
const char *stacking_warning(const stacking *self, size_t layer);

/* Whether a failure to open or to verify may mean that the patches want another original. */
bool stacking_is_misfit(const stacking *self, vfile_status status);

#endif
