/* Bytes being put together in memory. Running out of it sticks, so writers check once. */
#ifndef VF_BYTE_WRITER_H
#define VF_BYTE_WRITER_H

#include "diff/job.h"

typedef struct vf_byte_writer {
    const vf_job *job;
    vf_array bytes;
    bool is_out_of_memory;
} vf_byte_writer;

void vf_emit(vf_byte_writer *out, const void *bytes, size_t size);
void vf_emit_le(vf_byte_writer *out, uint64_t value, size_t width);
void vf_emit_be(vf_byte_writer *out, uint64_t value, size_t width);

/* Sends the bytes to the job's sink if all has gone well so far, and frees them in any case. */
vfile_status vf_byte_writer_send(vf_byte_writer *out, vfile_status so_far);

#endif
