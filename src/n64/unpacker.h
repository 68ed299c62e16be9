/* Random access to the Yaz0 files of a ROM. A file read straight through passes through a small
 * window; one that is come back to is kept whole, as the budget allows. */
#ifndef VF_N64_UNPACKER_H
#define VF_N64_UNPACKER_H

#include "n64/yaz0.h"

typedef struct vf_unpacker vf_unpacker;

/* NULL without memory. */
vf_unpacker *vf_unpacker_create(vfile *rom, unsigned swap, const vf_dma_table *table,
                                const vfile_allocator *allocator, size_t budget);
void vf_unpacker_destroy(vf_unpacker *self);

vfile_status vf_unpacker_check_header(vf_unpacker *self, uint32_t index, vfile_error *error);

/* The range must lie inside file number `index`. */
vfile_status vf_unpacker_read(vf_unpacker *self, uint32_t index, uint8_t *out, size_t size,
                              uint32_t offset, vfile_error *error);

#endif
