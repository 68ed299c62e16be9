/* What diffr's command line asks for. */
#ifndef DIFFR_REQUEST_H
#define DIFFR_REQUEST_H

#include <stdbool.h>
#include <vfile/diff.h>

typedef struct diffr_request {
    char **paths; /* old, new and patch */
    vfile_diff_options options;
    const char **patterns; /* of --exclude, for the caller to free */
    size_t pattern_count;
    bool is_between_folders;
    bool takes_archives;
    bool is_forced;
    /* The format that the patch's name suggests, if it will be PatchR for want of --format. It is
     * empty for a format that diffr cannot write. */
    const char *misleading_extension;
} diffr_request;

/* Says what is wrong, if anything is. */
bool diffr_parse_arguments(diffr_request *request, int argc, char **argv);

#endif
