#include "core/error.h"

#include <string.h>

#if !VF_IS_BARE
enum {
    LONGEST_NAME = 96
};

const char *vf_short_name(const char *name)
{
    size_t length = strlen(name);
    if (length <= LONGEST_NAME)
        return name;
    name += length - LONGEST_NAME;
    const char *folder_end = strchr(name, '/');
    if (folder_end)
        return folder_end + 1;
    while (((unsigned char)*name & 0xC0) == 0x80) /* the middle of a UTF-8 character */
        name++;
    return name;
}

void vf_vreport(vfile_error *error, vfile_status status, const char *name, const char *format,
                va_list arguments)
{
    if (!error)
        return;
    size_t used = 0;
    if (name) {
        const char *end = vf_short_name(name);
        used = vf_print(error->message, sizeof error->message, "%s%s: ", end == name ? "" : ".../",
                        end);
    }
    vf_vprint(error->message + used, sizeof error->message - used, format, arguments);
    error->status = status;
}

void vf_report(vfile_error *error, vfile_status status, const char *name, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    vf_vreport(error, status, name, format, arguments);
    va_end(arguments);
}
#endif

vfile_status vf_report_briefly(vfile_error *error, vfile_status status)
{
    /* From VFILE_ERR_IO down, and then for any other. */
    const char *word = "I/O error\0out of memory\0not found\0unknown format\0unsupported\0"
                       "corrupt\0wrong original\0limit exceeded\0bad argument\0failed";
    if (!error)
        return status;
    for (int code = VFILE_ERR_IO; code != status && code >= VFILE_ERR_ARGUMENT; code--)
        word += strlen(word) + 1;
    memcpy(error->message, word, strlen(word) + 1);
    return error->status = status;
}

vfile_status vf_sink_write(const vfile_sink *sink, const void *data, size_t size,
                           vfile_error *error)
{
    vfile_status status = size ? sink->write(sink->context, data, size) : VFILE_OK;
    return status == VFILE_OK ? status : VF_FAIL(error, status, NULL, "the output was refused");
}
