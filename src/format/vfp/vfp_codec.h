/* Decompressing a VFP block or manifest, all at once. */
#ifndef VF_VFP_CODEC_H
#define VF_VFP_CODEC_H

#include "format/vfp/vfp_frame.h"

#define VF_VFP_HAS_CODECS (VFILE_WITH_ZLIB || VFILE_WITH_ZSTD)

typedef struct vfp_codec vfp_codec;

/* What vf_vfp_codec_create() allocates with no budget. Refuses a codec that is not built in. */
vfile_status vf_vfp_codec_size(const vfp_frame *frame, size_t *size, vfile_error *error);

/* Stores NULL for a patch that is not compressed, and else one block for the caller to release.
 * Deducts from *budget what it takes beyond the least. */
vfile_status vf_vfp_codec_create(vfp_codec **codec, const vfp_frame *frame,
                                 const vfile_allocator *allocator, size_t *budget,
                                 vfile_error *error);

/* Tells whether the input makes exactly `size` bytes. */
bool vf_vfp_decompress(vfp_codec *codec, uint8_t *out, size_t size, const uint8_t *in,
                       size_t in_size);

#endif
