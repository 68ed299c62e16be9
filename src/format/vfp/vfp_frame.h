/* What surrounds a VFP patch's blocks: the header, the footer and the index. */
#ifndef VF_VFP_FRAME_H
#define VF_VFP_FRAME_H

#include "core/handle.h"
#include "format/vfp/vfp_layout.h"

#define VF_READS_TOKENS (VF_READS(VFP) && VFILE_WITH_TOKENS)

/* A constant, so that the code for the others falls away. A bare build without a codec has room for
 * the features of `diffr --small` alone. */
#define VF_VFP_FEATURES_READ                                                                       \
    ((VF_IS_BARE && !VFILE_WITH_ZLIB && !VFILE_WITH_ZSTD ? 0U                                      \
                                                         : VFP_HAS_MANIFEST | VFP_HAS_SOURCES) |   \
     (VF_READS_TOKENS ? VFP_HAS_TOKENS : 0U))

typedef struct vfp_frame {
    vfile *patch;
    const uint8_t *loaded_index; /* or NULL to search it where it lies */
    uint64_t original_size;
    uint64_t result_size;
    uint64_t source_size; /* what the blocks copy from: the original, or its token view */
    uint64_t made_size;   /* what they make: the result, or its token view */
    uint64_t block_count;
    uint64_t blocks_end; /* the table follows: a manifest, or the stretches' checksums */
    uint64_t index_start;
    uint32_t original_crc;
    uint32_t result_crc;
    uint32_t table_checksum;
    uint32_t largest_block;
    uint8_t version;
    uint8_t codec;
    uint8_t features;
    uint8_t stretch_bits;
    uint8_t start_width; /* of the two numbers in an index entry */
    uint8_t offset_width;
} vfp_frame;

/* Which bytes of the result a block makes, and where it lies in the patch. */
typedef struct vfp_place {
    uint64_t number;
    uint64_t start;
    uint64_t offset;
    uint32_t span;
    uint32_t size;
} vfp_place;

/* Allocates nothing. */
vfile_status vf_vfp_read_frame(vfp_frame *frame, vfile *patch, vfile_error *error);

/* For a patch with VFP_HAS_TOKENS. Checks the bytes against their checksum. */
vfile_status vf_vfp_read_token_footer(const vfp_frame *frame, uint8_t bytes[VFP_TOKEN_FOOTER_SIZE],
                                      vfile_error *error);

/* Finds block number `key`, or the block that makes byte `key` of the result. It must exist. */
vfile_status vf_vfp_locate(const vfp_frame *frame, uint64_t key, bool by_number, vfp_place *place,
                           vfile_error *error);

/* A macro, so that even an unoptimised build drops the calls for a feature that it lacks. */
#define vf_vfp_has(frame, feature)                                                                 \
    (VF_VFP_FEATURES_READ & (feature) && (frame)->features & (feature))

static inline uint64_t vf_vfp_index_size(const vfp_frame *frame)
{
    return (frame->block_count - (frame->made_size != 0)) *
           (unsigned)(frame->start_width + frame->offset_width);
}

#define VF_VFP_CORRUPT(frame, error, problem)                                                      \
    VF_FAIL(error, VFILE_ERR_CORRUPT, (frame)->patch->name, "corrupt patch: " problem)

#endif
