/* A VFP patch with a manifest is an update of a whole folder. */
#ifndef VF_VFP_UPDATE_H
#define VF_VFP_UPDATE_H

#include "format/vfp/vfp_layout.h"
#include "format/vfp/vfp_manifest.h"
#include "overlay/format.h"

static inline bool vf_vfp_is_update(const uint8_t head[VF_HEAD_SIZE])
{
    return memcmp(head, VFP_SIGNATURE, 4) == 0 && head[VFP_AT_FEATURES] & VFP_HAS_MANIFEST;
}

/* Fills the empty `bytes`, on the allocator of `options`. Free it even if this fails. */
vfile_status vf_vfp_read_manifest(vfile *patch, const vfile_options *options, vf_array *bytes,
                                  vfile_error *error);

/* Reads and parses it. Any file that is no update gives VFILE_ERR_UNKNOWN_FORMAT. Free the manifest
 * even if this fails. `options` are resolved, and must outlive it. */
vfile_status vf_manifest_load(vf_manifest *manifest, vfile *patch, const vfile_options *options,
                              vfile_error *error);

/* Sets is_needed in the manifest of `patch`, for which it decodes every block. */
vfile_status vf_manifest_find_needed(vf_manifest *manifest, vfile *patch, vfile_error *error);

#endif
