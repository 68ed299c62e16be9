/* Decodes the tokens of a small patch, which it reads where it lies, and plays them. */
#ifndef VF_VFP_SMALL_DECODER_H
#define VF_VFP_SMALL_DECODER_H

#include "format/vfp_small/vfp_small_frame.h"

/* Makes bytes of the result from `at` on, which lie inside it. It carries on from the last call if
 * it can. With `size` 0 it only decodes the token for `at`, and if that token starts there, it
 * needs no `original`. */
vfile_status vf_small_decode(small_decoder *self, vfile *original, uint8_t *out, uint32_t size,
                             uint32_t at, vfile_error *error);

#endif
