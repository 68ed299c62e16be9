#include "stream/reader.h"

#if VF_HAS_ROM_FORMATS || VFILE_WITH_FS || VF_READS(VCDIFF)

void vf_reader_fail(vf_reader *in, vfile_status status, const char *format, ...)
{
    if (in->status != VFILE_OK)
        return;
    va_list arguments;
    va_start(arguments, format);
    vf_vreport(in->error, status, in->file->name, format, arguments);
    va_end(arguments);
    (void)vf_reader_check(in, status);
}

bool vf_reader_check(vf_reader *in, vfile_status status)
{
    if (in->status == VFILE_OK && status != VFILE_OK) {
        in->status = status;
        in->available = 0;
        in->error = NULL; /* the first message stands */
    }
    return in->status == VFILE_OK;
}

bool vf_reader_more(vf_reader *in)
{
    if (in->available)
        return true;
    if (in->status != VFILE_OK || in->position >= in->end)
        return false;
    size_t size = vf_min_size(in->end - in->position, in->capacity);
    in->next = in->buffer;
    if (VF_HAS_STREAMS && in->inflater) {
        (void)vf_reader_check(in, vf_inflater_read(in->inflater, in->buffer, &size, in->error));
    } else if (in->data) {
        in->next = in->data + in->position;
        size = (size_t)(in->end - in->position);
    } else {
        (void)vf_reader_check(in, vf_read(in->file, in->buffer, size, in->position, in->error));
    }
    in->available = in->status == VFILE_OK ? size : 0;
    return in->available != 0;
}

void vf_reader_seek(vf_reader *in, uint64_t position)
{
    uint64_t skip = position - in->position;
    if (skip < in->available) {
        in->next += skip;
        in->available -= (size_t)skip;
    } else {
        in->available = 0;
    }
    in->position = position;
}

void vf_reader_set_end(vf_reader *in, uint64_t end)
{
    in->end = end;
    in->available = 0;
}

void vf_take(vf_reader *in, void *out, uint64_t size)
{
    uint64_t start = in->position;
    if (!out && !in->inflater && vf_fits(start, size, in->end)) {
        vf_reader_seek(in, start + size);
        return;
    }
    uint64_t done = 0;
    while (done < size && (out || in->inflater) && vf_reader_more(in)) {
        size_t count = vf_min_size(size - done, in->available);
        if (out)
            memcpy((uint8_t *)out + done, in->next, count);
        vf_reader_seek(in, in->position + count);
        done += count;
    }
    if (done == size)
        return;
    if (out)
        memset(out, 0, (size_t)size);
    vf_reader_fail(in, VFILE_ERR_CORRUPT,
                   "truncated patch: expected %" PRIu64 " more bytes at offset %" PRIu64, size,
                   start);
}

bool vf_reader_has(vf_reader *in, uint64_t position, const char *text)
{
    uint8_t found[32];
    size_t length = strlen(text);
    return length <= sizeof found && vf_fits(position, length, in->end) &&
           vf_reader_check(in, vf_read(in->file, found, length, position, in->error)) &&
           memcmp(found, text, length) == 0;
}

#endif
