#include "diff/draft.h"

void vf_draft_put(vf_draft *draft, const void *bytes, size_t size)
{
    if (!draft->is_out_of_memory)
        draft->is_out_of_memory =
            !vf_array_append(&draft->bytes, &draft->job->allocator, bytes, size, 1);
}

void vf_draft_put_le(vf_draft *draft, uint64_t value, size_t width)
{
    uint8_t bytes[8];
    vf_put_le(bytes, value, sizeof bytes);
    vf_draft_put(draft, bytes, width);
}

void vf_draft_put_be(vf_draft *draft, uint64_t value, size_t width)
{
    uint8_t bytes[8];
    vf_put_be(bytes, value, sizeof bytes);
    vf_draft_put(draft, bytes + sizeof bytes - width, width);
}

vfile_status vf_draft_send(vf_draft *draft, vfile_status so_far)
{
    const vf_job *job = draft->job;
    if (so_far == VFILE_OK)
        so_far = draft->is_out_of_memory
                     ? VF_NO_MEMORY(job->error)
                     : vf_sink_write(job->sink, draft->bytes.items, draft->bytes.count, job->error);
    vf_array_free(&draft->bytes, &job->allocator);
    return so_far;
}
