/* Fitting patches to an original as users keep them: in archives, with headers, or from pipes.
 *
 * fitting_open() stacks the files just as they are given, and reads no more than the library does.
 * Only if that fails, at once or later, need fitting_search() look inside archives and at other
 * forms of the ROM. A caller that can afford a pass calls only that, and gets a verified file. */
#ifndef TOOLS_FITTING_H
#define TOOLS_FITTING_H

#include "common/fitting/stacking.h"

typedef struct fitting_request {
    const char *original_path; /* NULL if only the patches are wanted */
    char **patch_paths;
    size_t patch_count;
    char **member_names; /* each chooses in the first archive that has it */
    size_t member_name_count;
    header_choice header;
    vfile_options options;
} fitting_request;

typedef enum fitting_problem {
    FITTING_ERROR,     /* `error` tells all */
    FITTING_NO_MEMBER, /* no archive has `missing_member` */
    FITTING_AMBIGUOUS, /* several candidates of input `undecided` may be meant */
    FITTING_NONE_FITS  /* it has several candidates, and none will do */
} fitting_problem;

typedef struct fitting {
    fitting_request request;
    candidates *inputs; /* the original, and then the patches */
    size_t input_count; /* of those that are open */
    stacking chosen;
    bool is_forced; /* in spite of `error` */

    fitting_problem problem;
    vfile_error error;
    const char *missing_member;
    size_t undecided;
} fitting;

/* Each of these tells whether it succeeded. If not, fitting_explain() says why. */

/* Opens the inputs, and finds the members that the user named. Close it even if this fails. */
bool fitting_start(fitting *self, const fitting_request *request);

/* Stacks the files as they are given. */
bool fitting_open(fitting *self);

/* If `has_failed`, the files as they are given have failed with `error`, and are not tried again.
 */
bool fitting_search(fitting *self, bool has_failed);

/* After a search in vain: applies the patches without their checks, if it is clear to what. */
bool fitting_force(fitting *self);

void fitting_close(fitting *self);

/* The fitting owns it. */
static inline vfile *fitting_result(const fitting *self)
{
    return stacking_result(&self->chosen);
}

#endif
