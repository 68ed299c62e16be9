#include "diff/vfp/draft.h"

#define CHUNK_SIZE (256 * VF_KIB)

static uint8_t *chunk_at(const vf_draft *draft, uint64_t offset)
{
    return ((uint8_t **)draft->chunks.items)[offset / CHUNK_SIZE];
}

static bool add_chunk(vf_draft *draft)
{
    const vfile_allocator *allocator = &draft->job->allocator;
    uint8_t *chunk = vf_allocate(allocator, CHUNK_SIZE);
    if (chunk && vf_array_append(&draft->chunks, allocator, &chunk, 1, sizeof chunk))
        return true;
    vf_release(allocator, chunk);
    return false;
}

static vfile_status add_to_draft(void *context, const void *data, size_t size)
{
    vf_draft *draft = context;
    const uint8_t *bytes = data;
    uint64_t at = draft->size;
    draft->size += size;
    if (!vf_draft_is_held(draft))
        vf_draft_free(draft);
    for (size_t count; vf_draft_is_held(draft) && at < draft->size; bytes += count, at += count) {
        if (at % CHUNK_SIZE == 0 && !add_chunk(draft))
            return VFILE_ERR_NO_MEMORY;
        count = vf_min_size(draft->size - at, CHUNK_SIZE - (size_t)(at % CHUNK_SIZE));
        memcpy(chunk_at(draft, at) + at % CHUNK_SIZE, bytes, count);
    }
    return draft->size > draft->most ? VFILE_ERR_LIMIT : VFILE_OK;
}

vfile_sink vf_draft_sink(vf_draft *draft)
{
    return (vfile_sink){add_to_draft, draft};
}

vfile_status vf_draft_send(const vf_draft *draft)
{
    for (uint64_t at = 0; at < draft->size; at += CHUNK_SIZE)
        VF_TRY(vf_sink_write(draft->job->sink, chunk_at(draft, at),
                             vf_min_size(draft->size - at, CHUNK_SIZE), draft->job->error));
    return VFILE_OK;
}

void vf_draft_free(vf_draft *draft)
{
    for (size_t i = 0; i < draft->chunks.count; i++)
        vf_release(&draft->job->allocator, ((uint8_t **)draft->chunks.items)[i]);
    vf_array_free(&draft->chunks, &draft->job->allocator);
}
