/* Makes the bytes that a VFP patch's blocks describe. A read decodes the block that covers it,
 * makes the bytes by the block's commands, and adds its edits. */
#ifndef VF_VFP_ENGINE_H
#define VF_VFP_ENGINE_H

#include "cache/stretches.h"
#include "format/vfp/vfp_loader.h"
#include "overlay/gather.h"

#define VFP_NOT_COPIED UINT64_MAX
#define VFP_MOST_CUT (VFP_WORD_SIZE - 1) /* bytes of a word that can lie before a range */

/* The last bytes of a range as they are before their edits, and where they end in the result. */
typedef struct vfp_tail {
    uint64_t end;
    uint8_t bytes[VFP_MOST_CUT];
} vfp_tail;

/* Bytes of the result that were made ahead of a reader that goes in order. */
typedef struct vfp_batch {
    uint8_t *bytes; /* allocated for the first batch */
    size_t capacity;
    uint64_t start;
    size_t size;
    uint64_t run_start; /* the reads have followed one another from here to run_end */
    uint64_t run_end;
    bool is_scattered; /* the latest range took many reads of the source */
} vfp_batch;

/* Set `loader.frame` and `stretches`, and zero the rest. */
typedef struct vfp_engine {
    vfp_loader loader;
    vf_stretches *stretches; /* that check the source; may be NULL */
    vf_gather gather;
    vfp_tail tails[2]; /* of the latest range that was read, and that was copied from the result */
    vfp_batch batch;
} vfp_engine;

/* The blocks copy from `source`, which must outlive the engine. Close it even if this fails. */
vfile_status vf_vfp_engine_open(vfp_engine *self, vfile *source, const vfile_allocator *allocator,
                                size_t budget, vfile_error *error);
void vf_vfp_engine_close(vfp_engine *self);

/* As in vf_ops. */
vfile_status vf_vfp_engine_read(vfp_engine *self, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error);

/* Drops what it keeps of the source's bytes, for when they may have been wrong. */
static inline void vf_vfp_engine_forget(vfp_engine *self)
{
    self->tails[0].end = self->tails[1].end = 0;
    self->batch.size = 0;
}

/* If a range lies in one copy of the source and has no edit, stores where it comes from. Otherwise
 * stores VFP_NOT_COPIED. */
vfile_status vf_vfp_engine_find_copy(vfp_engine *self, uint64_t offset, uint64_t size,
                                     uint64_t *source, vfile_error *error);

#endif
