/* Turns a run of literals, copies and edits into the sections of VFP blocks, and cuts a block
 * wherever one is full. Positions count from the start of the segment that is being diffed. */
#ifndef VF_BLOCK_BUILDER_H
#define VF_BLOCK_BUILDER_H

#include "diff/vfp/settings.h"

/* A block before it is compressed. Its edits are a byte wide. */
typedef struct vf_plain_block {
    uint64_t start; /* in the result */
    vf_bytes made;  /* the bytes that it makes */
    uint8_t *sections[VFP_WORDS];
    size_t sizes[VFP_WORDS];
    size_t source_count;
    size_t sources[VFP_MOST_SOURCES]; /* how many blocks back */
} vf_plain_block;

/* Takes a finished block, which lasts only for the call. */
typedef vfile_status vf_block_taker(void *context, const vf_plain_block *block);

typedef enum vf_copy_kind {
    VF_COPY_NOTHING,
    VF_COPY_FILL,
    VF_COPY_ORIGINAL,
    VF_COPY_RESULT
} vf_copy_kind;

/* The first failure sticks in `status`, so that callers check only where they loop. */
typedef struct vf_block_builder {
    vf_job *job;
    const vf_vfp_settings *settings;
    uint64_t original_size;
    vf_block_taker *take;
    void *context;
    vfile_status status;

    uint8_t *room;   /* for the sections */
    vf_array starts; /* of every block so far, in the result, as uint64_t */
    uint64_t origin; /* of the segment, in the result */
    uint32_t position;

    vf_plain_block block;
    size_t used;
    size_t block_size; /* it is cut once `used` reaches this */
    uint32_t block_start;
    uint32_t block_limit; /* the position that it may not pass */
    uint32_t edits_end;
    uint64_t shifts[VFP_RECENT_SHIFTS];
    uint32_t result_shift;

    /* The command that is still growing. */
    uint32_t literal_count;
    vf_copy_kind kind;
    uint32_t copy_start;
    uint64_t source;
    size_t source_block;
} vf_block_builder;

/* The fields up to `context` must be set, and the others zero or left from the last segment. */
void vf_builder_begin(vf_block_builder *builder, uint64_t origin);
vfile_status vf_builder_end(vf_block_builder *builder);
void vf_builder_free(vf_block_builder *builder);

void vf_builder_add_literals(vf_block_builder *builder, uint32_t count);

/* Starts a copy from an offset in the original, a fill with a byte, or a copy from an earlier
 * offset in the result. The last must stay within one block. */
void vf_builder_start_copy(vf_block_builder *builder, vf_copy_kind kind, uint64_t source);
void vf_builder_extend_copy(vf_block_builder *builder, uint32_t count);

/* Extends the copy by one byte, which differs from the `copied` one. */
void vf_builder_edit(vf_block_builder *builder, uint8_t copied);

/* The block that holds an offset in the result. Stores its end, or UINT64_MAX if it is open. */
size_t vf_builder_block_of(const vf_block_builder *builder, uint64_t offset, uint64_t *end);

/* Whether the open block is `number`, or copies from it already. */
bool vf_builder_has_source(const vf_block_builder *builder, size_t number);

#endif
