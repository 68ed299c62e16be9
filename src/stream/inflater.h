/* Forward-only decoding of a range of a vfile, by whichever decoder suits it. */
#ifndef VF_INFLATER_H
#define VF_INFLATER_H

#include "stream/decoder.h"

/* The position after a failure, until the next restart. */
#define VF_NO_POSITION UINT64_MAX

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
    bool is_frugal; /* input is fed in slices, so that the decoder cannot run far ahead */
    bool may_grow;  /* the window is short of full, so the state may yet be replaced */
} vf_inflater;

/* The bytes that an inflater allocates, in two blocks, with no budget. */
size_t vf_inflater_least_memory(const vf_packed *packed);

/* Starts at the beginning, and deducts from *budget what it takes beyond the least. Close it even
 * if this fails. */
vfile_status vf_inflater_open(vf_inflater *inflater, const vf_packed *packed,
                              const vfile_allocator *allocator, size_t *budget, vfile_error *error);
void vf_inflater_close(vf_inflater *inflater);

/* The packed offset of the first byte that the decoder has not taken. */
static inline uint64_t vf_inflater_consumed(const vf_inflater *inflater)
{
    return inflater->fetched - inflater->pending_size;
}

void vf_inflater_rewind(vf_inflater *inflater);

/* Carries on from a packed offset, with the decoder's state as it stands. */
void vf_inflater_resume(vf_inflater *inflater, uint64_t packed_offset, uint64_t position);

/* Restarts at the full-flush point `start`, to decode no further than `stop`. First sums the packed
 * bytes from `sum_from` up to `stop` into *crc. */
vfile_status vf_inflater_enter(vf_inflater *inflater, uint64_t sum_from, uint64_t start,
                               uint64_t stop, uint64_t position, uint32_t *crc, vfile_error *error);

/* Right after vf_inflater_enter(): decodes all `size` bytes of the part by a quicker way, and then
 * has no position. Returns false, with nothing changed but `out`, where that way does not serve. */
bool vf_inflater_read_part(vf_inflater *inflater, uint8_t *out, size_t size);

/* Decodes *size bytes and stores how many came: fewer only at the end of the stream. */
vfile_status vf_inflater_read(vf_inflater *inflater, uint8_t *out, size_t *size,
                              vfile_error *error);

#endif
