/* Some files of a tree, end to end, with one of them open at a time. */
#ifndef VF_JOINED_FILES_H
#define VF_JOINED_FILES_H

#include "diff/tree/tree.h"
#include "digest/stretch_sum.h"

typedef struct vf_joined_files {
    const vf_tree *tree;
    vf_array parts;
    uint64_t size;
    const struct vf_joined_part *current;
    vfile *file;
    uint64_t summed; /* of the current file */
    vf_stretch_sum sum;
    vfile_error failure; /* says more than the handle's own error can */
} vf_joined_files;

/* The node's checksum must be known. Returns false without memory. */
bool vf_joined_files_add(vf_joined_files *joined, const vf_node *node);

/* `joined` must outlive the handle. */
vfile *vf_joined_files_open(vf_joined_files *joined, const vfile_options *options,
                            vfile_error *error);

void vf_joined_files_free(vf_joined_files *joined);

#endif
