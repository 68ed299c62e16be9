/* Finding a name in the layers. */
#ifndef VF_LOOKUP_H
#define VF_LOOKUP_H

#include "core/bounds.h"
#include "fs/layer.h"

/* A folder's name with its slash, or "" for the root. */
typedef struct vf_prefix {
    char text[VF_MAX_NAME + 2];
    size_t length;
} vf_prefix;

/* False if the name is too long for any layer. */
bool vf_prefix_make(vf_prefix *prefix, const char *folder);

/* Beside the public flags of listing: also the files that are listed by an update and absent. */
#define VF_FS_ABSENT 0x80000000U

/* Whether a member counts for a caller with these VFILE_FS_ flags. A directory's link that leads
 * to no file does not even hide a name beneath it. */
static inline bool vf_member_counts(const vf_layer *layer, const vf_member *member, uint32_t flags)
{
    if (member->is_absent)
        return flags & VF_FS_ABSENT;
    return member->kind != VF_MEMBER_LINK || flags & VFILE_FS_LINKS || !layer->catalog.root ||
           member->leads_to_file;
}

/* The file or link of this name, as a caller writes it. */
vf_found vf_fs_find(const vfile_fs *fs, const char *name, uint32_t flags);

/* The file that a member is or leads to. */
vf_found vf_fs_follow(const vfile_fs *fs, vf_found found);

/* Whether a caller's name is a folder's, and its prefix if so. */
bool vf_fs_find_folder(const vfile_fs *fs, const char *name, vf_prefix *folder);

/* A folder's own member, which it lacks if only the names under it imply it. */
vf_found vf_fs_folder_member(const vfile_fs *fs, const vf_prefix *folder);

/* Reports that a name is in no layer, or that a folder above it could not be read. */
vfile_status vf_fs_fail_missing(const vfile_fs *fs, const char *name, vfile_error *error);
vfile_status vf_fs_fail_incomplete(vf_found folder, vfile_error *error);

#endif
