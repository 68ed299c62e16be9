/* Seekable decompression. How a stream seeks is up to its strategy: by an index (stream_indexed.h),
 * without one (stream_plain.c), or not at all while a thread decodes ahead (decode_ahead.h). */
#ifndef VF_STREAM_H
#define VF_STREAM_H

#include "stream/decode_ahead.h"
#include "stream/stream_indexed.h"

/* What a fixed allocator spends on a stream with no budget. */
size_t vf_stream_footprint(const vf_packed *packed);

/* The budget beyond which a stream gets no faster. A sparse one is mostly zeros. */
uint64_t vf_stream_useful_budget(const vf_packed *packed, bool is_sparse);

/* `parts` may be NULL. Close the stream even if this fails; all zeros is a closed stream. */
vfile_status vf_stream_open(vf_stream *stream, const vf_packed *packed, const vf_table *parts,
                            const vfile_allocator *allocator, size_t budget, vfile_error *error);
void vf_stream_close(vf_stream *stream);

/* Before the first read: lets a thread inflate ahead for as long as the reads are in sequence. */
void vf_stream_allow_thread(vf_stream *stream);

/* Moves the view over `offset`. */
vfile_status vf_stream_load(vf_stream *stream, uint64_t offset, vfile_error *error);

/* The bytes from `offset` on: at least one, at most `most`, and valid until the next call. */
static inline vfile_status vf_stream_peek(vf_stream *stream, uint64_t offset, size_t most,
                                          vf_view *run, vfile_error *error)
{
    const vf_view *view = &stream->view;
    if (offset - view->start >= view->size)
        VF_TRY(vf_stream_load(stream, offset, error));
    size_t skip = (size_t)(offset - view->start);
    *run = (vf_view){view->bytes ? view->bytes + skip : NULL, offset,
                     vf_min_size(view->size - skip, most)};
    return VFILE_OK;
}

/* Stores the stream's bytes XORed with those of `base`, which may be `out`, or NULL for zeros. */
vfile_status vf_stream_xor(vf_stream *stream, uint8_t *out, const uint8_t *base, size_t size,
                           uint64_t offset, vfile_error *error);

static inline vfile_status vf_stream_copy(vf_stream *stream, uint8_t *out, size_t size,
                                          uint64_t offset, vfile_error *error)
{
    return vf_stream_xor(stream, out, NULL, size, offset, error);
}

/* Makes sure of the stream's own checksum, given that its first `used` bytes matter. If `thorough`,
 * also holds the index against the stream as a reader without it would decode it. */
vfile_status vf_stream_check(vf_stream *stream, uint64_t used, bool thorough, vfile_error *error);

#endif
