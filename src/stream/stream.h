/* Seekable inflate. A stream with an index is entered at its parts (stream_indexed.c); one without
 * is decoded from the start or from what was learnt on the way (stream_plain.c). */
#ifndef VF_STREAM_H
#define VF_STREAM_H

#include "stream/inflater.h"
#include "stream/record_table.h"

/* An index record: decoded offset (VF_TABLE_FLAG if the part is all zeros), packed offset, CRC-32
 * of the packed bytes. A last record holds the two lengths. */
#define VF_PART_RECORD_SIZE 12U

#define VF_STREAM_MOST_BUFFER (32 * VF_KIB)

/* Decoded bytes [start, start + size). `bytes` is NULL if they are all zeros. */
typedef struct vf_view {
    const uint8_t *bytes;
    uint64_t start;
    size_t size;
} vf_view;

typedef struct vf_stream {
    vf_view view;
    vf_inflater inflater;
    uint8_t *buffer;
    size_t capacity;
    vf_table parts;                /* empty if there is no index */
    uint32_t entered;              /* the part that the inflater is in */
    struct vf_stream_cache *cache; /* NULL if nothing is remembered */
    struct vf_decode_ahead *ahead; /* while there is one, it has the inflater */
    bool checked;                  /* the inflater has once reached the end */
    bool damaged;                  /* a failure cast doubt on all that comes before it */
} vf_stream;

/* What a fixed allocator spends on a stream with no budget. */
size_t vf_stream_footprint(const vf_packed *packed);

/* The budget beyond which a stream gets no faster. */
uint64_t vf_stream_useful_budget(const vf_packed *packed);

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
                     vf_clamp(view->size - skip, most)};
    return VFILE_OK;
}

vfile_status vf_stream_copy(vf_stream *stream, uint8_t *out, size_t size, uint64_t offset,
                            vfile_error *error);
vfile_status vf_stream_xor(vf_stream *stream, uint8_t *out, size_t size, uint64_t offset,
                           vfile_error *error);

/* Makes sure of the stream's own checksum, given that its first `used` bytes matter. */
vfile_status vf_stream_finish(vf_stream *stream, uint64_t used, vfile_error *error);

/* Holds the index against the stream as a reader without it would decode it. */
vfile_status vf_stream_audit(vf_stream *stream, uint64_t used, vfile_error *error);

/* Between the three files. */
vfile_status vf_stream_load_plain(vf_stream *stream, uint64_t offset, vfile_error *error);
vfile_status vf_stream_load_indexed(vf_stream *stream, uint64_t offset, vfile_error *error);
/* Decodes the next `size` bytes, or the last ones, into the view. */
vfile_status vf_stream_advance(vf_stream *stream, size_t size, vfile_error *error);
/* Decodes to the end, continuing *crc if it is given. */
vfile_status vf_stream_drain(vf_stream *stream, uint64_t used, uint32_t *crc, vfile_error *error);
static inline vfile_status vf_stream_fail(const vf_stream *stream, const char *problem,
                                          vfile_error *error)
{
    return vf_packed_fail(&stream->inflater.packed, problem, error);
}

#endif
