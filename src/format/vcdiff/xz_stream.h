/* An xz stream as xdelta3 writes it: one LZMA2 block, flushed after each piece and never ended. */
#ifndef VF_XZ_STREAM_H
#define VF_XZ_STREAM_H

#include "stream/reader.h"

#define VF_XZ_MAX_DICTIONARY (64 * VF_MIB) /* that of xz's highest level */

typedef struct vf_xz_stream vf_xz_stream;

/* Decodes the next piece, which is all that `in` holds, to exactly `size` bytes. *stream is NULL
 * before the first piece; `total_size` is what all pieces decode to. After a failure, which goes to
 * `in`, the stream can only be closed. */
void vf_xz_decode(vf_xz_stream **stream, vf_reader *in, uint8_t *out, size_t size,
                  uint64_t total_size, const vfile_allocator *allocator);

/* Sets *stream to NULL, which it may be already. */
void vf_xz_close(vf_xz_stream **stream);

#endif
