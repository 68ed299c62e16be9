/* The header, model and index of a small patch, and the state of its decoder. */
#ifndef VF_VFP_SMALL_FRAME_H
#define VF_VFP_SMALL_FRAME_H

#include "core/handle.h"
#include "format/vfp_small/vfp_small_layout.h"

/* Set `header` and `patch`, and zero the rest. Unless the patch lies in memory, vf_small_room()
 * bytes must follow the struct. The scalars come first, where the short instructions of small
 * processors reach them. */
typedef struct small_decoder {
    uint32_t header[SMALL_FIELDS];
    vfile *patch;

    const uint8_t *model; /* NULL until it has been checked */
    uint32_t model_hash;

    const uint8_t *next; /* the block's bytes that the range decoder has yet to take */
    const uint8_t *stop;
    uint32_t range;
    uint32_t block_end; /* in the result; 0 while there is no block */

    /* What is left of the latest token, whose kind is in `context`. */
    uint32_t position;
    uint32_t value;      /* a repeat's distance or an edit's amount */
    uint32_t field_left; /* how many more bytes that amount is added to */
    uint32_t length;

    uint32_t code;
    small_context context;
    uint16_t tables[SMALL_TABLES]; /* the offset of each in the model */
} small_decoder;

/* A build that keeps no errors reports once, on leaving vf_small_decode(), which is less code. */
#define VF_SMALL_CORRUPT(self, error, ...)                                                         \
    (VF_KEEPS_ERRORS                                                                               \
         ? VF_FAIL(error, VFILE_ERR_CORRUPT, (self)->patch->name, "corrupt patch: " __VA_ARGS__)   \
         : VFILE_ERR_CORRUPT)

/* Checks the header by itself. The rest of the patch need not be there yet. */
vfile_status vf_small_read_header(vfile *patch, uint32_t header[SMALL_FIELDS], vfile_error *error);

/* Call this before decoding. Whatever follows the patch in its slot is ignored. */
static inline vfile_status vf_small_require_whole(vfile *patch, const uint32_t header[SMALL_FIELDS],
                                                  vfile_error *error)
{
    return vf_read(patch, NULL, 0, header[SMALL_PATCH_SIZE], error);
}

static inline size_t vf_small_room(const uint32_t header[SMALL_FIELDS])
{
    return header[SMALL_MODEL_SIZE] + SMALL_LARGEST_BLOCK;
}

/* Checks the block that makes byte `offset` of the result, and goes to its start. */
vfile_status vf_small_enter_block(small_decoder *self, uint32_t offset, vfile_error *error);

#endif
