/* Random access to the Yaz0 files of a ROM. A file read straight through passes through a small
 * window; one that is come back to is kept whole, as the budget allows. */
#ifndef VF_N64_YAZ0_CACHE_H
#define VF_N64_YAZ0_CACHE_H

#include "n64/yaz0.h"

typedef struct vf_yaz0_cache vf_yaz0_cache;

/* NULL without memory. */
vf_yaz0_cache *vf_yaz0_cache_create(vfile *rom, unsigned swap, const vf_dma_table *table,
                                    const vfile_allocator *allocator, size_t budget);
void vf_yaz0_cache_destroy(vf_yaz0_cache *self);

vfile_status vf_yaz0_cache_check_header(vf_yaz0_cache *self, uint32_t index, vfile_error *error);

/* The range must lie inside file number `index`. */
vfile_status vf_yaz0_cache_read(vf_yaz0_cache *self, uint32_t index, uint8_t *out, size_t size,
                                uint32_t offset, vfile_error *error);

#endif
