/* A directory as a layer. Only names found by listing it can be opened, and only if they resolve
 * to somewhere inside it. */
#ifndef VF_DIRECTORY_H
#define VF_DIRECTORY_H

#include "archive/catalog.h"
#include "platform/file.h"

/* Fills an empty catalog, and sets its root. The directory itself is listed as a folder with an
 * empty name. A subfolder that may not be read, and a name that is too long, are noted in the
 * folder's member and do not fail the rest. */
vfile_status vf_directory_list(const char *path, vf_catalog *catalog, vfile_error *error);

/* For VFILE_FS_HOLD_FOLDERS, once the catalog is indexed. A link's `offset` becomes the number of
 * the member that it leads to. */
vfile_status vf_directory_hold(vf_catalog *catalog, vfile_error *error);

vfile *vf_directory_open_member(const vf_catalog *catalog, const vf_member *member,
                                const vfile_options *options, vfile_error *error);

/* As the member is now, with links followed. */
vfile_status vf_directory_stat_member(const vf_catalog *catalog, const vf_member *member,
                                      vf_os_info *info, vfile_error *error);

#endif
