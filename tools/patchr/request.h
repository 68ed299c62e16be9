/* What the command line asks of patchr. */
#ifndef PATCHR_REQUEST_H
#define PATCHR_REQUEST_H

#include "common/fitting/fitting.h"

typedef enum request_mode {
    MODE_APPLY,
    MODE_CHECK,
    MODE_INFO
} request_mode;

typedef struct request {
    request_mode mode;
    fitting_request inputs;
    const char *new_path; /* NULL unless applying */
    char **key_paths;
    size_t key_count;
    bool lists_commands;
    bool skips_checks;
    bool compresses;
    bool is_forced;
    bool has_range;
    uint64_t range_start;
    uint64_t range_length;
} request;

/* Prints its own errors. Free the request even if this fails. */
bool request_parse(request *r, int argc, char **argv);
void request_free(request *r);

/* The first option given that makes sense only for a single file, or NULL. */
const char *request_file_option(const request *r);

#endif
