/* An xz stream as xdelta3 writes it: one LZMA2 block, flushed after each piece and never ended. */
#ifndef VF_XZ_STREAM_H
#define VF_XZ_STREAM_H

#include "stream/reader.h"

#define VF_XZ_MAX_DICTIONARY (64 * VF_MIB) /* that of xz's highest level */

typedef struct vf_xz_stream vf_xz_stream;

/* Takes the headers that the first piece starts with, and makes every allocation. `total_size` is
 * what all pieces decode to. After a failure of this or the next function, which goes to `in`, the
 * stream can only be closed. */
vf_xz_stream *vf_xz_open(vf_reader *in, uint64_t total_size, const vfile_allocator *allocator);

/* Decodes the next piece, which is all that `in` holds, to exactly `size` bytes. */
void vf_xz_decode(vf_xz_stream *stream, vf_reader *in, uint8_t *out, size_t size);

/* Sets *stream to NULL, which it may be already. */
void vf_xz_close(vf_xz_stream **stream);

#endif
