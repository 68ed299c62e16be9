#include "diff/write/byte_writer.h"

void vf_emit(vf_byte_writer *out, const void *bytes, size_t size)
{
    if (!out->is_out_of_memory)
        out->is_out_of_memory = !vf_array_append(&out->bytes, &out->job->allocator, bytes, size, 1);
}

void vf_emit_le(vf_byte_writer *out, uint64_t value, size_t width)
{
    uint8_t bytes[8];
    vf_put_le(bytes, value, sizeof bytes);
    vf_emit(out, bytes, width);
}

void vf_emit_be(vf_byte_writer *out, uint64_t value, size_t width)
{
    uint8_t bytes[8];
    vf_put_be(bytes, value, sizeof bytes);
    vf_emit(out, bytes + sizeof bytes - width, width);
}

vfile_status vf_byte_writer_send(vf_byte_writer *out, vfile_status so_far)
{
    const vf_job *job = out->job;
    if (so_far == VFILE_OK)
        so_far = out->is_out_of_memory
                     ? VF_NO_MEMORY(job->error)
                     : vf_sink_write(job->sink, out->bytes.items, out->bytes.count, job->error);
    vf_array_free(&out->bytes, &job->allocator);
    return so_far;
}
