/* Reporting failures. */
#ifndef VF_ERROR_H
#define VF_ERROR_H

#include "core/build_options.h"
#include "core/print.h"

#include <vfile/vfile.h>

/* Returns from the calling function if `call` fails. */
#define VF_TRY(call)                                                                               \
    do {                                                                                           \
        vfile_status vf_status_ = (call);                                                          \
        if (vf_status_ != VFILE_OK)                                                                \
            return vf_status_;                                                                     \
    } while (0)

/* Fills `error` with "name: message". Either `error` or `name` may be NULL. */
void vf_report(vfile_error *error, vfile_status status, const char *name, const char *format, ...)
    VF_PRINTF(4);
void vf_vreport(vfile_error *error, vfile_status status, const char *name, const char *format,
                va_list arguments);

/* Fills `error` with the status and a word or two for it, and returns the status. */
vfile_status vf_report_briefly(vfile_error *error, vfile_status status);

/* The same as a constant. A status that this release does not know becomes VFILE_ERR_IO. */
const vfile_error *vf_brief_error(vfile_status status);

/* Reports and yields `status`. A macro, so that analysers see which status comes out, and so that
 * a build without messages drops their text. */
#define VF_FAIL(error, status, name, ...)                                                          \
    (VFILE_WITH_MESSAGES ? (vf_report(error, status, name, __VA_ARGS__), (status))                 \
                         : vf_report_briefly(error, status))
#define VF_NO_MEMORY(error) VF_FAIL(error, VFILE_ERR_NO_MEMORY, NULL, "out of memory")
#define VF_NULL_ARGUMENT(error)                                                                    \
    VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL, "a required argument is NULL")

/* Hands a failure to a caller's optional error, and returns its status, which is never VFILE_OK. */
static inline vfile_status vf_forward(vfile_error *error, const vfile_error *failure)
{
    if (error)
        *error = *failure;
    return failure->status != VFILE_OK ? failure->status : VFILE_ERR_IO;
}

/* The end of a long name, so that it leaves room for the cause. */
const char *vf_short_name(const char *name);

/* Passes bytes to a sink and reports its refusal. */
vfile_status vf_sink_write(const vfile_sink *sink, const void *data, size_t size,
                           vfile_error *error);

#endif
