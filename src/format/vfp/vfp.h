/* The VFP engine, as the search path uses it. */
#ifndef VF_VFP_H
#define VF_VFP_H

#include "format/vfp/vfp_update.h"

/* The new files' bytes, over those of the old ones. An update has no checksums of stretches, so
 * `old_files` must check its own bytes. `options` are resolved. */
vfile *vf_vfp_open_update(vfile *old_files, vfile *patch, vfile_options options,
                          vfile_error *error);

#endif
