/* Compressing a VFP block or manifest, on the job's allocator. */
#ifndef VF_COMPRESSOR_H
#define VF_COMPRESSOR_H

#include "diff/job.h"
#include "format/vfp/vfp_layout.h"

/* For one thread. Its state is allocated when it is first used. */
typedef struct vf_compressor {
    vf_job *job;
    enum vfp_codec_number codec;
    int level; /* in the codec's own terms */
    void *state;
} vf_compressor;

void vf_compressor_free(vf_compressor *compressor);

/* Appends the pieces to `out` as one compressed payload, or as they are if that is no longer. Each
 * gets entropy codes of its own. Returns false without memory. */
bool vf_compress(vf_compressor *compressor, const vf_bytes *pieces, size_t count, vf_array *out);

#endif
