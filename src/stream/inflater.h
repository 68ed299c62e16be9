/* Forward-only decoding of a range of a vfile. */
#ifndef VF_INFLATER_H
#define VF_INFLATER_H

#include "core/handle.h"
#include "stream/decoder.h"

/* Where a compressed stream lies, and what is known of it before decoding. */
typedef struct vf_packed {
    vfile *file;
    uint64_t offset;
    uint64_t size;
    uint64_t likely_length; /* once decoded; only ever sizes buffers and budgets */
    const char *label;      /* "diff stream", for messages */
    vf_wrapper wrapper;
    uint8_t window_bits;
    bool window_is_guess; /* taken from a length that may prove wrong */
    bool needs_zlib;
} vf_packed;

/* The position after a failure, until the next restart. */
#define VF_LOST UINT64_MAX

typedef struct vf_inflater {
    vf_packed packed;
    const vfile_allocator *allocator;
    const vf_decoder *decoder;
    void *state;
    uint8_t *input; /* NULL if the file lies in memory */
    size_t input_capacity;
    const uint8_t *pending; /* fetched and not yet decoded */
    size_t pending_size;
    uint64_t fetched;  /* offset in the packed range after `pending` */
    uint64_t stop;     /* nothing is fetched from here on */
    uint64_t position; /* offset in the decoded stream */
    bool ended;
} vf_inflater;

/* Tells gzip from zlib and fills in the fields from `likely_length` on, which on entry is an upper
 * bound. `label` must be set. */
vfile_status vf_packed_examine(vf_packed *packed, vfile_error *error);

#define VF_DOES_NOT_INFLATE "does not inflate or fails its checksum"

/* Reports the stream as corrupt. */
vfile_status vf_packed_fail(const vf_packed *packed, const char *problem, vfile_error *error);

bool vf_is_zlib_header(const uint8_t header[2]);

/* The bytes that an inflater allocates, in two blocks, with no budget. */
size_t vf_inflater_least_memory(const vf_packed *packed);

/* Starts at the beginning, and deducts from *budget what it takes beyond the least. Close it even
 * if this fails. */
vfile_status vf_inflater_open(vf_inflater *inflater, const vf_packed *packed,
                              const vfile_allocator *allocator, size_t *budget, vfile_error *error);
void vf_inflater_close(vf_inflater *inflater);

void vf_inflater_rewind(vf_inflater *inflater);

/* Carries on from a packed offset, with the decoder's state as it stands. */
void vf_inflater_resume(vf_inflater *inflater, uint64_t packed_offset, uint64_t position);

/* Restarts at the full-flush point `start`, to decode no further than `stop`. First sums the packed
 * bytes from `sum_from` up to `stop` into *crc. */
vfile_status vf_inflater_enter(vf_inflater *inflater, uint64_t sum_from, uint64_t start,
                               uint64_t stop, uint64_t position, uint32_t *crc, vfile_error *error);

/* Decodes *size bytes and stores how many came: fewer only at the end of the stream. */
vfile_status vf_inflater_read(vf_inflater *inflater, uint8_t *out, size_t *size,
                              vfile_error *error);

#endif
