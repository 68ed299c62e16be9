/* Adding an update to a search path. */
#ifndef VF_UPDATE_LAYER_H
#define VF_UPDATE_LAYER_H

#include "fs/update.h"

vfile_status vf_update_recognise(vfile *file, bool *is_update, vfile_error *error);

/* Free the manifest even if this fails. `options` are resolved, and must outlive it. */
vfile_status vf_update_load_manifest(vfile *patch, const vfile_options *options,
                                     vf_manifest *manifest, vfile_error *error);

/* Takes the layer's archive for an update of what the search path shows now, and fills the layer's
 * catalog with what it shows then. Free layer->update even if this fails. */
vfile_status vf_update_list(vf_layer *layer, vfile_error *error);

/* NULL is allowed. */
void vf_update_free(vf_update *update);

#endif
