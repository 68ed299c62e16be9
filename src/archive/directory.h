/* A directory as a layer. Only names found by listing it can be opened, and only if they resolve
 * to somewhere inside it. */
#ifndef VF_DIRECTORY_H
#define VF_DIRECTORY_H

#include "archive/catalog.h"
#include "platform/file.h"

/* Stores the directory's real path in *root, for the caller to release even after a failure.
 * The directory itself is listed as a folder with an empty name. */
vfile_status vf_directory_list(const char *path, char **root, vf_catalog *catalog,
                               vfile_error *error);

vfile *vf_directory_open_member(const char *root, const char *name, const vfile_options *options,
                                vfile_error *error);

/* As the member is now, with links followed. */
vfile_status vf_directory_stat_member(const char *root, const char *name, vf_os_info *info,
                                      vfile_error *error);

#endif
