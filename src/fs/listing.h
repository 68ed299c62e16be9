/* What the layers show together. */
#ifndef VF_LISTING_H
#define VF_LISTING_H

#include "fs/layer.h"

/* What a caller with these VFILE_FS_ flags finds under `name`. Stores the member of that name,
 * which is a link's own even if it counts as a file, and which a folder may lack. */
vfile_fs_kind vf_fs_classify(const vfile_fs *fs, const char *name, uint32_t flags, vf_found *found);

typedef vfile_status vf_member_visitor(void *context, vf_found found, vfile_error *error);

/* Visits every member that no other hides, folders and links too. */
vfile_status vf_fs_walk(const vfile_fs *fs, vf_member_visitor *visit, void *context,
                        vfile_error *error);

#endif
