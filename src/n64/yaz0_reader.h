/* Random access to the Yaz0 files of a ROM, through one small window. A read that has to skip ahead
 * leaves checkpoints on its way, as close together as the budget allows for the whole ROM. */
#ifndef VF_N64_YAZ0_READER_H
#define VF_N64_YAZ0_READER_H

#include "core/handle.h"
#include "n64/dma.h"

typedef struct vf_yaz0_reader vf_yaz0_reader;

/* NULL without memory. */
vf_yaz0_reader *vf_yaz0_reader_create(vfile *rom, unsigned swap, const vf_dma_table *table,
                                      const vfile_allocator *allocator, size_t budget);
void vf_yaz0_reader_destroy(vf_yaz0_reader *self);

vfile_status vf_yaz0_check_header(const vf_yaz0_reader *self, uint32_t index, vfile_error *error);

/* The range must lie inside file number `index`, whose header has been checked. */
vfile_status vf_yaz0_read(vf_yaz0_reader *self, uint32_t index, uint8_t *out, size_t size,
                          uint32_t offset, vfile_error *error);

#endif
