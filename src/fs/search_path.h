/* The search path's insides. */
#ifndef VF_SEARCH_PATH_H
#define VF_SEARCH_PATH_H

#include "archive/catalog.h"

#include <vfile/fs.h>

typedef struct vf_layer {
    struct vf_layer *below;
    vf_catalog catalog;
    char *root;     /* a directory's */
    vfile *archive; /* or else */
    bool is_zip;
} vf_layer;

struct vfile_fs {
    vfile_options options;
    vf_layer *top;
    size_t layer_count;
};

/* A member and where it was found; `member` is NULL if it was not. */
typedef struct vf_found {
    const vf_layer *layer;
    const vf_member *member;
} vf_found;

vf_found vf_fs_find(const vfile_fs *fs, const char *name);
vfile *vf_fs_open_found(vf_found found, const vfile_options *options, vfile_error *error);

/* The same by name, reporting VFILE_ERR_NOT_FOUND. */
vfile *vf_fs_open_named(const vfile_fs *fs, const char *name, const vfile_options *options,
                        vfile_error *error);

#endif
