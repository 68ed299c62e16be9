/* The header checksum that the CIC 6105 boot code demands. */
#ifndef VF_N64_CHECKSUM_H
#define VF_N64_CHECKSUM_H

#include "core/allocator.h"

#include <stdbool.h>

#define VF_N64_CHECKSUM_AT 0x10U
#define VF_N64_CHECKSUM_SIZE 8U

/* Fills `out` from a big-endian ROM. */
typedef vfile_status vf_image_reader(void *image, uint8_t *out, size_t size, uint64_t offset,
                                     vfile_error *error);

vfile_status vf_n64_has_cic_6105(vf_image_reader *read, void *image, bool *has_it,
                                 vfile_error *error);

vfile_status vf_n64_checksum(vf_image_reader *read, void *image, const vfile_allocator *allocator,
                             uint8_t checksum[VF_N64_CHECKSUM_SIZE], vfile_error *error);

#endif
