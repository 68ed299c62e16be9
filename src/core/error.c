#include "core/error.h"

#include "core/bytes.h"

enum {
    LONGEST_NAME = 96 /* two names then leave a quarter of a message for the cause */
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

#if VF_IS_BARE /* nothing in it gives these */
#define DESKTOP_WORDS(ROW)
#define OTHER_ROW ((size_t)(1 - VFILE_ERR_ARGUMENT))
#else
#define DESKTOP_WORDS(ROW)                                                                         \
    ROW(VFILE_ERR_SIGNATURE, "bad signature")                                                      \
    ROW(VFILE_ERR_MISSING_UPDATE, "missing update")                                                \
    ROW(VFILE_ERR_BLOCKED, "blocked")                                                              \
    ROW(VFILE_ERR_NO_SPACE, "no space")                                                            \
    ROW(VFILE_ERR_BUSY, "busy")                                                                    \
    ROW(VFILE_ERR_CANCELLED, "cancelled")
#define OTHER_ROW ((size_t)(1 - VFILE_ERR_CANCELLED))
#endif

/* In the order of the statuses, from VFILE_OK down. The last stands for any other. */
#define WORDS(ROW)                                                                                 \
    ROW(VFILE_OK, "")                                                                              \
    ROW(VFILE_ERR_IO, "I/O error")                                                                 \
    ROW(VFILE_ERR_NO_MEMORY, "out of memory")                                                      \
    ROW(VFILE_ERR_NOT_FOUND, "not found")                                                          \
    ROW(VFILE_ERR_UNKNOWN_FORMAT, "unknown format")                                                \
    ROW(VFILE_ERR_UNSUPPORTED, "unsupported")                                                      \
    ROW(VFILE_ERR_CORRUPT, "corrupt")                                                              \
    ROW(VFILE_ERR_WRONG_ORIGINAL, "wrong original")                                                \
    ROW(VFILE_ERR_LIMIT, "limit exceeded")                                                         \
    ROW(VFILE_ERR_ARGUMENT, "bad argument")                                                        \
    DESKTOP_WORDS(ROW)                                                                             \
    ROW(VFILE_ERR_IO, "failed")

static size_t row_of(vfile_status status)
{
    return vf_min_size(0U - (unsigned)status, OTHER_ROW);
}

vfile_status vf_report_briefly(vfile_error *error, vfile_status status)
{
#define PACKED(status, word) word "\0"
    const char *word = WORDS(PACKED);
    if (!error)
        return status;
    for (size_t row = row_of(status); row; row--)
        word += strlen(word) + 1;
    memcpy(error->message, word, strlen(word) + 1);
    return error->status = status;
}

const vfile_error *vf_brief_error(vfile_status status)
{
#define SPACED(status, word) {status, word},
    /* Whole errors would take 4 KB. These overlap, and the padding completes the last. */
    static const struct {
        struct {
            vfile_status status;
            char word[sizeof "limit exceeded"];
        } rows[OTHER_ROW + 1];
        char padding[sizeof(vfile_error)];
    } errors = {{WORDS(SPACED)}, ""};
    return (const void *)((const char *)&errors + row_of(status) * sizeof *errors.rows);
}

vfile_status vf_sink_write(const vfile_sink *sink, const void *data, size_t size,
                           vfile_error *error)
{
    vfile_status status = size ? sink->write(sink->context, data, size) : VFILE_OK;
    return status == VFILE_OK ? status : VF_FAIL(error, status, NULL, "the output was refused");
}
