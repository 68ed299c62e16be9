#include "stream/stream_strategy.h"

#include "core/bounds.h"
#include "digest/crc.h"

#if VF_HAS_STREAMS

vfile_status vf_stream_advance(vf_stream *stream, size_t size, vfile_error *error)
{
    stream->view = (vf_view){stream->buffer, stream->inflater.position, 0};
    vfile_status status = vf_inflater_read(&stream->inflater, stream->buffer, &size, error);
    if (status == VFILE_OK) /* zeros spare the reader its XOR, and the cache its room */
        stream->view = (vf_view){vf_is_zero(stream->buffer, size) ? NULL : stream->buffer,
                                 stream->view.start, size};
    /* Inflate notices damage late, so what it gave before cannot be served again. */
    if (status == VFILE_ERR_CORRUPT)
        stream->damaged = true;
    return status;
}

vfile_status vf_stream_drain(vf_stream *stream, uint64_t used, uint32_t *crc, vfile_error *error)
{
    vf_inflater *inflater = &stream->inflater;
    while (!inflater->ended) {
        VF_TRY(vf_stream_advance(stream, stream->capacity, error));
        if (crc)
            *crc = vf_crc32(*crc, stream->buffer, stream->view.size);
        if (inflater->position > used + VF_MAX_SURPLUS)
            return VF_FAIL(error, VFILE_ERR_LIMIT, inflater->packed.file->name,
                           "the %s has over %u unused bytes", inflater->packed.label,
                           (unsigned)VF_MAX_SURPLUS);
    }
    stream->checked = true;
    return VFILE_OK;
}

#endif
