/* Seeking in a stream without an index. */
#include "stream/stream_cache.h"
#include "stream/stream_strategy.h"

#if VF_HAS_STREAMS

static vfile_status check_view(const vf_stream *stream, uint64_t offset, vfile_error *error)
{
    return offset - stream->view.start < stream->view.size
               ? VFILE_OK
               : vf_stream_fail(stream, "ends early", error);
}

/* The stream is decoded in blocks of the buffer's size. */
static vfile_status plain_load(vf_stream *stream, uint64_t offset, vfile_error *error)
{
    vf_inflater *inflater = &stream->inflater;
    vf_stream_cache *cache = stream->cache;
    uint64_t block = offset / stream->capacity;
    uint64_t start = block * stream->capacity;
    bool is_admitted = false;

    if (VFILE_WITH_CACHE && cache &&
        vf_stream_cache_lookup(cache, block, start, offset, stream->buffer, &stream->view))
        return check_view(stream, offset, error);
    if (inflater->packed.wrapper == VF_STORED && start != inflater->position)
        vf_inflater_resume(inflater, vf_min(start, inflater->packed.size), start);
    if (VFILE_WITH_CACHE && cache) {
        is_admitted = vf_stream_cache_admits(cache, block, stream->capacity);
        if (inflater->state)
            vf_checkpoints_restore(&cache->checkpoints, inflater, start);
    }
    if (inflater->position > start)
        vf_inflater_rewind(inflater);

    while (!inflater->ended) {
        uint64_t consumed = vf_inflater_consumed(inflater);
        VF_TRY(vf_stream_advance(stream, stream->capacity, error));
        stream->checked |= inflater->ended;
        bool arrived = stream->view.start == start;
        if (VFILE_WITH_CACHE && cache)
            vf_stream_cache_offer(cache, stream->view.start / stream->capacity, &stream->view,
                                  arrived && is_admitted, vf_inflater_consumed(inflater) - consumed,
                                  inflater);
        if (arrived)
            break;
    }
    return check_view(stream, offset, error);
}

static vfile_status plain_check(vf_stream *stream, uint64_t used, bool thorough, vfile_error *error)
{
    (void)thorough;
    if (stream->checked || !stream->inflater.state)
        return VFILE_OK;
    if (stream->inflater.position == VF_NO_POSITION)
        vf_inflater_rewind(&stream->inflater);
    return vf_stream_drain(stream, used, NULL, error);
}

const vf_stream_strategy vf_plain_strategy = {plain_load, plain_check};

#endif
