/* Opening what a look-up found. */
#ifndef VF_SEARCH_PATH_H
#define VF_SEARCH_PATH_H

#include "fs/layer.h"

/* Opens a file, or the file that a link leads to, with no patch but its updates. */
vfile *vf_fs_open_found(vf_found found, const vfile_options *options, vfile_error *error);

/* The same for a patch that was found by name. With keys, it is verified as it is read, and one
 * without a good signature gives VFILE_ERR_SIGNATURE. */
vfile *vf_fs_open_patch(vf_found found, const vfile_options *options, vfile_error *error);

#endif
