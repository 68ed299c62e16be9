/* Yaz0 decoding that can stop and go on at any byte. */
#ifndef VF_N64_YAZ0_H
#define VF_N64_YAZ0_H

#include "core/handle.h"
#include "n64/dma.h"

#define VF_YAZ0_WINDOW (4 * VF_KIB)

typedef struct vf_yaz0 {
    vfile *rom;
    unsigned swap;
    const vf_dma_entry *file;
    uint64_t fetched, stop; /* offsets in the ROM */
    size_t taken, held;     /* of `input` */
    unsigned flags, flags_left;
    size_t copy_left, copy_distance;
    uint8_t input[2048];
} vf_yaz0;

/* Checks the header of `file` and starts on its first byte. `rom` and `swap` must be set. */
vfile_status vf_yaz0_start(vf_yaz0 *yaz0, const vf_dma_entry *file, vfile_error *error);

/* Fills out[from, to). What lies before must be the output so far, or a whole window of it. */
vfile_status vf_yaz0_decode(vf_yaz0 *yaz0, uint8_t *out, size_t from, size_t to,
                            vfile_error *error);

#endif
