/* What an update changes, for vfile_describe(). */
#ifndef VF_VFP_MANIFEST_DESCRIBE_H
#define VF_VFP_MANIFEST_DESCRIBE_H

#include "core/handle.h"
#include "core/text.h"

/* Tells how many of the patch's bytes go to a range of its result. */
typedef struct vf_range_costs {
    vfile_status (*measure)(void *context, uint64_t offset, uint64_t size, uint64_t *cost,
                            vfile_error *error);
    void *context;
    uint64_t result_size;
} vf_range_costs;

/* Asks for costs in rising order of offset. */
vfile_status vf_vfp_describe_manifest(vfile *patch, const vf_range_costs *costs, vf_text *text,
                                      const vfile_options *options, vfile_error *error);

#endif
