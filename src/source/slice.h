/* A range of another vfile. */
#ifndef VF_SLICE_H
#define VF_SLICE_H

#include "core/handle.h"

/* The range must lie inside `parent`. Without a `name`, the slice goes by its parent's. */
vfile *vf_slice_open(vfile *parent, uint64_t offset, uint64_t size, const char *name,
                     vfile_options options, vfile_error *error);

/* `parent` followed by zeros, `size` bytes in all. *padded is left alone if this fails. */
vfile_status vf_padded_open(vfile **padded, vfile *parent, uint64_t size, vfile_error *error);

#endif
