/* One version of a folder, as a sorted list of its names. */
#ifndef VF_TREE_H
#define VF_TREE_H

#include "core/array.h"
#include "core/error.h"
#include "format/vfp/vfp_manifest_layout.h"

#include <vfile/fs.h>

typedef struct vf_node {
    const char *name;
    const char *target; /* of a link */
    uint64_t size;      /* of a file */
    uint32_t checksum;  /* likewise, once it has been read */
    uint8_t kind;       /* as in a manifest */
} vf_node;

typedef struct vf_tree {
    const vfile_fs *fs;
    const vfile_allocator *allocator;
    vf_array names;
    vf_node *nodes; /* in a manifest's order, and with every parent folder */
    size_t count;
    uint64_t total_size;
} vf_tree;

/* Free the tree even if this fails. */
vfile_status vf_tree_list(vf_tree *tree, const vfile_fs *fs, const char *const *exclude,
                          const vfile_allocator *allocator, vfile_error *error);
void vf_tree_free(vf_tree *tree);

bool vf_node_is_file(const vf_node *node);

/* Stores the open file in *file, for the caller to close even after a failure. */
vfile_status vf_tree_open(const vf_tree *tree, const vf_node *node, vfile **file,
                          vfile_error *error);
vfile_status vf_tree_read(vfile *file, void *out, size_t size, uint64_t offset, vfile_error *error);
vfile_status vf_tree_fail_changed(const vf_node *node, vfile_error *error);

/* A name in either version, or in both. */
typedef struct vf_pair {
    vf_node *before; /* or NULL */
    vf_node *after;  /* or NULL */
    bool is_kept;
    bool is_copy;
    uint32_t source; /* of a copy, as in a manifest */
} vf_pair;

static inline const char *vf_pair_name(const vf_pair *pair)
{
    return (pair->before ? pair->before : pair->after)->name;
}

#endif
