/* Some files of a tree, end to end, with one of them open at a time. */
#ifndef VF_JOINED_FILES_H
#define VF_JOINED_FILES_H

#include "diff/job.h"
#include "diff/tree/tree.h"
#include "digest/stretch_sum.h"

typedef struct vf_joined_files {
    const vf_tree *tree;
    vf_array places; /* of vf_file_place */
    vf_array nodes;  /* of const vf_node *, in the same order */
    uint64_t size;
    const vf_node *current;
    vfile *file;
    uint64_t summed; /* the files up to here have been read in order, and checked */
    vf_stretch_sum sum;
    vfile_error failure; /* says more than the handle's own error can */
} vf_joined_files;

/* The node's checksum must be known. Returns false without memory. */
bool vf_joined_files_add(vf_joined_files *joined, const vf_node *node, uint32_t entry,
                         bool is_kept);

/* `joined` must outlive the handle. */
vfile *vf_joined_files_open(vf_joined_files *joined, const vfile_options *options,
                            vfile_error *error);

void vf_joined_files_free(vf_joined_files *joined);

#endif
