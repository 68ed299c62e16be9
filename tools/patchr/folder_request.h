/* What the command line asks of a folder's update. */
#ifndef PATCHR_FOLDER_REQUEST_H
#define PATCHR_FOLDER_REQUEST_H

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

#endif
