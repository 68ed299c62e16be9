/* A search path and its layers. */
#ifndef VF_LAYER_H
#define VF_LAYER_H

#include "update/version_view.h"

typedef struct vf_layer {
    vfile_fs *fs;
    struct vf_layer *below;
    vf_catalog catalog;
    /* With `catalog`, the vf_version_view that the latest update left; else empty. It has all that
     * shows through from below as well, and takes the place of earlier updates' layers. */
    vf_array origins;
    bool is_update;
    bool is_first;    /* that was added */
    bool has_patches; /* it or any layer that was added before it */
    bool has_unreadable_folder;
    struct vf_verdict **verdicts; /* a list for each member, or NULL; behind the lock */
} vf_layer;

struct vfile_fs {
    vfile handle; /* counts the references: the caller's, and each open file of an update */
    vfile_options options;
    vf_layer *top;
    size_t layer_count; /* that were ever added */
    vf_lock lock;       /* for all that changes once the layers are added */
    vf_chain chain;
    vfile_keys *keys;   /* NULL if nothing need be signed */
    bool is_distrusted; /* vfile_fs_trust() has failed */
};

/* A member and where it was found; `member` is NULL if it was not. */
typedef struct vf_found {
    vf_layer *layer;
    const vf_member *member;
} vf_found;

static inline const char *vf_found_name(vf_found found)
{
    return found.member->name;
}

/* The next layer to look in. */
static inline vf_layer *vf_layer_beneath(const vf_layer *layer)
{
    return layer->is_update ? NULL : layer->below;
}

static inline vf_origin vf_origin_of(vf_found found)
{
    const vf_origin *origins = found.layer->origins.items;
    return found.layer->is_update ? origins[vf_member_number(&found.layer->catalog, found.member)]
                                  : (vf_origin){.stored = {&found.layer->catalog, found.member}};
}

/* The content that a caller gets for a file; NULL if that is the stored member as it is. */
static inline vf_content *vf_content_served(const vfile_fs *fs, vf_origin origin)
{
    return fs->options.flags & VFILE_FS_KEEP_EDITS && !origin.changed_by ? NULL : origin.content;
}

/* Opens a file, or the file that a link leads to, with no patch but its updates. */
vfile *vf_fs_open_found(vf_found found, const vfile_options *options, vfile_error *error);

/* The same for a patch that was found by name. With keys, it is verified as it is read, and one
 * without a good signature gives VFILE_ERR_SIGNATURE. */
vfile *vf_fs_open_patch(vf_found found, const vfile_options *options, vfile_error *error);

#endif
