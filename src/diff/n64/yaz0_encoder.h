/* Compressing a file with Yaz0. */
#ifndef VF_DIFF_YAZ0_ENCODER_H
#define VF_DIFF_YAZ0_ENCODER_H

#include "diff/job.h"

typedef struct vf_yaz0_encoder vf_yaz0_encoder;

/* NULL without memory. Release it when done. It serves one thread at a time. */
vf_yaz0_encoder *vf_yaz0_encoder_create(const vfile_allocator *allocator);

/* The most that `size` bytes can turn into, header included. */
size_t vf_yaz0_bound(size_t size);

/* Returns the number of bytes that it stored in `out`. */
size_t vf_yaz0_encode(vf_yaz0_encoder *self, vf_bytes file, uint8_t *out);

#endif
