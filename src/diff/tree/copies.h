/* Finds the new files that are another file over again. They need no part of the patch, so they
 * cost nothing however large they are and however far apart they lie. */
#ifndef VF_COPIES_H
#define VF_COPIES_H

#include "diff/tree/tree.h"

/* Sets is_copy and source in such pairs. Every file's checksum must be known. `buffer` is for
 * comparing, half of it for each file. */
vfile_status vf_find_copies(const vf_tree trees[VF_SIDES], vf_pair *pairs, size_t count,
                            uint8_t *buffer, size_t buffer_size, vfile_error *error);

#endif
