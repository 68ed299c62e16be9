/* Copies of earlier parts of the result, kept from forming chains too deep to read. */
#ifndef VF_COPY_CHAIN_H
#define VF_COPY_CHAIN_H

#include "extent/map.h"

typedef struct vf_copy_chain {
    size_t indexed;        /* extents whose tree_depth is set */
    uint64_t stored_bytes; /* spent on cutting chains */
} vf_copy_chain;

/* Turns `copy`, a VF_RESULT extent about to be appended to a map written in ascending order, into
 * an equal extent no deeper than VF_MAX_COPY_DEPTH. */
vfile_status vf_copy_chain_shorten(vf_copy_chain *chain, vf_map *map, vf_extent *copy,
                                   vfile_error *error);

#endif
