/* What a mount shows: a search path, or one patched file. Once it is loaded, any number of threads
 * may use it. Names have no leading slash, and "" is the mount point. */
#ifndef MOUNT_VIEW_H
#define MOUNT_VIEW_H

#include "common/fitting/fitting.h"

#include <pthread.h>
#include <vfile/fs.h>

typedef struct view {
    bool keeps_modes; /* with the right to write, which an overlay on top passes on */
    vfile_fs *fs;
    /* Instead of `fs`, with --patch. The name is "" when the mount point is the file itself. */
    fitting fit;
    pthread_mutex_t lock; /* of the fitting's result */
    vfile *shared;        /* that result, for any thread; NULL if each reader stacks its own */
    const char *single_name;
    vfile_fs_info single_info;
} view;

/* These two print their errors and warnings. Close the view even if they fail. */
bool view_load_layers(view *v, char **paths, int count, const vfile_keys *keys,
                      const vfile_options *options);
bool view_load_patched(view *v, const fitting_request *request, bool is_in_folder, bool may_force);
void view_close(view *v);

/* Whether the paths are no layers, but a file and patches for it. */
bool is_file_and_patches(char **paths, int count);

/* Prints the command for those, and returns false. */
bool advise_patch_option(char **paths, int count);

/* VFILE_ERR_NOT_FOUND means that the name is not there, and never that something else was not. */
vfile_status view_stat(const view *v, const char *name, vfile_fs_info *info, vfile_error *error);

vfile_status view_list(const view *v, const char *folder, vfile_fs_visitor *visit, void *context,
                       vfile_error *error);

/* `choice` may be NULL, and is left alone with --patch. */
vfile *view_open(const view *v, const char *name, vfile_fs_choice *choice, vfile_error *error);

/* As vfile_fs_stamp(), for a file from view_open(). */
uint64_t view_stamp(const view *v, const vfile *file);

#endif
