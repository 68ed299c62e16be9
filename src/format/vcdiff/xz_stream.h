/* An xz stream that is cut into pieces and never ended. xdelta3 writes one LZMA2 block, and flushes
 * it after each piece. HDiffPatch writes one or more whole blocks for each piece. */
#ifndef VF_XZ_STREAM_H
#define VF_XZ_STREAM_H

#include "stream/reader.h"

#define VF_XZ_MAX_DICTIONARY (64 * VF_MIB) /* that of xz's highest level */

typedef struct vf_xz_stream vf_xz_stream;

/* NULL without memory. */
vf_xz_stream *vf_xz_open(const vfile_allocator *allocator);

/* Begins the next piece, which is all that `in` holds and must decode to exactly `size` bytes. No
 * block in it decodes to more than `longest_block`. After a failure of this or the next two
 * functions, which goes to `in`, the stream can only be closed. */
void vf_xz_begin(vf_xz_stream *stream, vf_reader *in, uint8_t *out, size_t size,
                 uint64_t longest_block);

/* Optional. Decodes as far as it can without allocating, so another thread may call it. */
void vf_xz_advance(vf_xz_stream *stream, vf_reader *in);

/* Decodes the rest of the piece. With `ends_block`, its last block must end too. */
void vf_xz_finish(vf_xz_stream *stream, vf_reader *in, bool ends_block);

/* Sets *stream to NULL, which it may be already. */
void vf_xz_close(vf_xz_stream **stream);

#endif
