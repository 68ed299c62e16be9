/* Applying updates to a whole folder. docs/updating.md describes what the user sees. */
#ifndef PATCHR_FOLDER_H
#define PATCHR_FOLDER_H

#include <stdbool.h>
#include <vfile/vfile.h>

typedef struct folder_request {
    const char *old_path; /* a folder, or an archive for updates made with --tree */
    const char *new_path; /* NULL only to check */
    char **update_paths;
    int update_count;
    bool is_forced; /* goes on where files of the user's own are in the way */
    vfile_options options;
} folder_request;

/* Whether the original is a folder or a patch is a folder update. It opens no pipe, and prints
 * nothing. */
bool folder_is_meant(const folder_request *request);

/* Prints its own results and errors, and tells whether it succeeded. */
bool folder_apply(const folder_request *request);

#endif
