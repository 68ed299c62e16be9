/* xdelta3's static Huffman coder, named after David J. Wheeler. Each section decodes alone. */
#ifndef VF_DJW_H
#define VF_DJW_H

#include "core/allocator.h"

/* Decodes all of `in` to exactly `size` bytes, at least one. Returns VFILE_OK, VFILE_ERR_CORRUPT or
 * VFILE_ERR_NO_MEMORY, and leaves the message to the caller. */
vfile_status vf_djw_decode(const uint8_t *in, size_t in_size, uint8_t *out, size_t size,
                           const vfile_allocator *allocator);

#endif
