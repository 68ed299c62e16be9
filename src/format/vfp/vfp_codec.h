/* Decompressing a VFP block or manifest, all at once. */
#ifndef VF_VFP_CODEC_H
#define VF_VFP_CODEC_H

#include "format/vfp/vfp_frame.h"

#define VF_VFP_HAS_CODECS (VFILE_WITH_ZLIB || VFILE_WITH_ZSTD)

typedef struct vfp_codec vfp_codec;

/* What a codec takes from the caller's own allocator with no budget. Refuses one that is not built
 * in. */
vfile_status vf_vfp_codec_size(const vfp_frame *frame, size_t *size, vfile_error *error);

/* Stores NULL for a patch that is not compressed. Deducts from *budget what it takes beyond the
 * least. Destroy it even if this fails. */
vfile_status vf_vfp_codec_create(vfp_codec **codec, const vfp_frame *frame,
                                 const vfile_allocator *allocator, size_t *budget,
                                 vfile_error *error);
void vf_vfp_codec_destroy(vfp_codec *codec, const vfile_allocator *allocator);

/* Tells whether a payload makes exactly `size` bytes. It allocates nothing. A payload that is not
 * compressed may lie at `out` already. */
bool vf_vfp_unpack(vfp_codec *codec, uint8_t *out, size_t size, const uint8_t *payload,
                   size_t payload_size);

#endif
