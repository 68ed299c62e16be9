/* Seeking in a stream without an index. It is decoded in blocks of the buffer's size. */
#include "codec/memo.h"
#include "codec/stream.h"

vfile_status vf_stream_load_plain(vf_stream *stream, uint64_t offset, vfile_error *error)
{
    vf_inflater *inflater = &stream->inflater;
    vf_memo *memo = stream->memo;
    uint64_t block = offset / stream->capacity;
    uint64_t start = block * stream->capacity;
    bool worth_keeping = false;

    if (VF_CACHE && memo && vf_memo_recall(memo, block, start, stream->buffer, &stream->view))
        return offset - start < stream->view.size ? VFILE_OK
                                                  : vf_stream_fail(stream, "ends early", error);
    if (inflater->packed.wrapper == VF_STORED && start != inflater->position)
        vf_inflater_resume(inflater, vf_min(start, inflater->packed.size), start);
    if (VF_CACHE && memo) {
        worth_keeping = vf_memo_missed(memo, block);
        if (inflater->state)
            vf_checkpoints_approach(&memo->checkpoints, inflater, start);
    }
    if (inflater->position > start)
        vf_inflater_rewind(inflater);

    while (!inflater->ended) {
        VF_TRY(vf_stream_advance(stream, stream->capacity, error));
        stream->checked |= inflater->ended;
        bool arrived = stream->view.start == start;
        if (VF_CACHE && memo)
            vf_memo_learn(memo, stream->view.start / stream->capacity, &stream->view,
                          arrived && worth_keeping, inflater);
        if (arrived)
            break;
    }
    return offset - stream->view.start < stream->view.size
               ? VFILE_OK
               : vf_stream_fail(stream, "ends early", error);
}
