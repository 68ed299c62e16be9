/* The library's fit, on files that the user named, with messages on standard error. */
#ifndef TOOLS_FITTING_H
#define TOOLS_FITTING_H

#include <stdbool.h>
#include <vfile/fit.h>
#include <vfile/signature.h>

typedef enum header_choice {
    HEADER_AS_IS = 0,
    HEADER_SKIP = VFILE_FIT_SKIP_HEADER,
    HEADER_ADD = VFILE_FIT_ADD_HEADER
} header_choice;

typedef struct fitting_request {
    const char *original_path; /* NULL if only the patches are wanted */
    char **patch_paths;
    size_t patch_count;
    char **member_names; /* each chooses in the first archive that has it */
    size_t member_name_count;
    header_choice header;
    vfile_keys *keys; /* unless this is NULL, each patch must be signed by one of them */
    vfile_options options;
} fitting_request;

typedef struct fitting {
    fitting_request request;
    vfile_fit *fit;
    size_t input_count; /* that are open: the original, and then the patches */
    vfile *result;
    bool is_forced; /* in spite of `error` */
    vfile_error error;
    const char *missing_member; /* if that is why it failed */
} fitting;

/* These two tell whether they succeeded. If not, fitting_explain() says why. */

/* Opens the inputs, and finds the members that the user named. Close it even if this fails. */
bool fitting_start(fitting *self, const fitting_request *request);

/* Sets `result`, with the flags of vfile_fit_open(). */
bool fitting_open(fitting *self, uint32_t flags);

void fitting_close(fitting *self);

/* Says what was chosen, what the patches warn of, and what they cannot tell. */
void fitting_announce(const fitting *self);

/* Says the cause of a failure, and the way out; with --json, as the outcome too. Returns false. */
bool fitting_explain(const fitting *self);

/* Words that end the message of a failure which --size-limit gets past, or "". */
const char *fitting_size_hint(const vfile_error *error);

static inline const vfile_fit_input *fitting_input(const fitting *self, size_t input)
{
    return vfile_fit_input_at(self->fit, input);
}

/* For messages: the input as the user named it. */
const char *fitting_name(const fitting *self, size_t input);

/* The input in which the user has to choose, or SIZE_MAX. */
size_t fitting_undecided(const fitting *self);

/* The VFILE_COVERS_ bits of all the patches together, but for VFILE_COVERS_PATCH. With none, they
 * would fit any original. */
uint32_t fitting_checks(const fitting *self);

#endif
