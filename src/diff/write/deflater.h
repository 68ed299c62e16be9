/* DEFLATE, on the job's allocator. */
#ifndef VF_DIFF_DEFLATER_H
#define VF_DIFF_DEFLATER_H

#include "diff/job.h"

#define ZLIB_CONST
#include <zlib.h>

/* A stream that has nothing set but its allocator. */
z_stream vf_zlib_stream(vf_job *job);

/* `window_bits` is as for deflateInit2(). Returns false without memory. End it with deflateEnd(),
 * which also takes a stream of all zeros. */
bool vf_deflater_start(z_stream *stream, vf_job *job, int window_bits);

/* Appends to `out` what comes of `input` and `flush`. Returns false without memory. */
bool vf_deflate(z_stream *stream, vf_bytes input, int flush, vf_array *out);

/* A run of zeros has a length of 1 + 258 n: one literal, and n matches of the greatest length. */
#define VF_ZERO_MATCH 258U

/* Appends a block for such a run, and a flush. zlib would need a second for each gigabyte. */
bool vf_deflate_zeros(size_t length, const vfile_allocator *allocator, vf_array *out);

#endif
