#include "stream/stream_plain.h"

#include "stream/stream_cache.h"

#if VF_HAS_STREAMS

/* The stream is decoded in blocks of the buffer's size. */
static vfile_status plain_load(vf_stream *stream, uint64_t offset, vfile_error *error)
{
    vf_inflater *inflater = &stream->inflater;
    vf_stream_cache *cache = stream->cache;
    uint64_t block = offset / stream->capacity;
    uint64_t start = block * stream->capacity;
    bool worth_keeping = false;

    if (VFILE_WITH_CACHE && cache &&
        vf_stream_cache_recall(cache, block, start, stream->buffer, &stream->view))
        return offset - start < stream->view.size ? VFILE_OK
                                                  : vf_stream_fail(stream, "ends early", error);
    if (inflater->packed.wrapper == VF_STORED && start != inflater->position)
        vf_inflater_resume(inflater, vf_min(start, inflater->packed.size), start);
    if (VFILE_WITH_CACHE && cache) {
        worth_keeping = vf_stream_cache_missed(cache, block);
        if (inflater->state)
            vf_checkpoints_restore(&cache->checkpoints, inflater, start);
    }
    if (inflater->position > start)
        vf_inflater_rewind(inflater);

    while (!inflater->ended) {
        VF_TRY(vf_stream_advance(stream, stream->capacity, error));
        stream->checked |= inflater->ended;
        bool arrived = stream->view.start == start;
        if (VFILE_WITH_CACHE && cache)
            vf_stream_cache_learn(cache, stream->view.start / stream->capacity, &stream->view,
                                  arrived && worth_keeping, inflater);
        if (arrived)
            break;
    }
    return offset - stream->view.start < stream->view.size
               ? VFILE_OK
               : vf_stream_fail(stream, "ends early", error);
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
