#include "core/text.h"

void vf_say(vf_text *text, const char *format, ...)
{
    if (!text)
        return;
    if (text->used > sizeof text->buffer / 2)
        (void)vf_text_flush(text);
    va_list arguments;
    va_start(arguments, format);
    text->used +=
        vf_vprint(text->buffer + text->used, sizeof text->buffer - text->used, format, arguments);
    va_end(arguments);
}

vfile_status vf_text_flush(vf_text *text)
{
    if (text->status == VFILE_OK)
        text->status = vf_sink_write(text->sink, text->buffer, text->used, text->error);
    text->used = 0;
    return text->status;
}
