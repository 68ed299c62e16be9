/* What a search path with keys takes. docs/engines.md gives the rules. */
#ifndef VF_SIGNED_LAYERS_H
#define VF_SIGNED_LAYERS_H

#include "fs/layer.h"

/* Fails once vfile_fs_trust() has. */
vfile_status vf_fs_check_usable(const vfile_fs *fs, vfile_error *error);

/* Fails unless the file is signed by one of the keys, if there are any. */
vfile_status vf_fs_check_signed(const vfile_fs *fs, const vfile *file, vfile_error *error);

/* The same for an indexed layer, unless it needs no signature. */
vfile_status vf_fs_check_layer(const vf_layer *layer, const vfile *archive, vfile_error *error);

/* NAME.sig for NAME, and the other way round; either may be none. */
vf_found vf_fs_find_signature(vf_found found);
vf_found vf_fs_find_signed(vf_found signature);

#endif
