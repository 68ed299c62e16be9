/* Reading a PATR patch's header and trailer. */
#ifndef VF_PATR_HEADER_H
#define VF_PATR_HEADER_H

#include "digest/md5.h"
#include "format/patr/patr_layout.h"
#include "overlay/overlay.h"
#include "stream/inflater.h"
#include "stream/record_table.h"

#define PATR_ENTRIES PATR_STREAMS /* the table after those of the streams */

typedef struct patr_header {
    uint32_t flags;
    uint32_t old_size;
    uint32_t new_size;
    uint8_t md5[VF_MD5_SIZE];
    vf_packed streams[PATR_STREAMS];
    /* From the trailer; all zeros without one. */
    vf_checksums checksums;
    vf_table tables[PATR_STREAMS + 1];
    uint8_t stride_bits;
    uint8_t *loaded_index; /* the caller releases it, even after a failure */
} patr_header;

/* Loads the index into memory if *budget allows, and deducts it. With no budget it allocates
 * nothing. */
vfile_status vf_patr_read_header(patr_header *header, vfile *patch,
                                 const vfile_allocator *allocator, size_t *budget,
                                 vfile_error *error);

/* Whether a reader needs the stream at all. */
static inline bool vf_patr_has_stream(const patr_header *header, unsigned stream)
{
    return header->streams[stream].size && !(stream == PATR_EXTRA && header->flags & PATR_MIXED);
}

#endif
