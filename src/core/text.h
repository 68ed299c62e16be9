/* Buffered text for vfile_describe(). */
#ifndef VF_TEXT_H
#define VF_TEXT_H

#include "core/error.h"

#include <stdbool.h>

/* The first failure sticks, so that printing needs no checks of its own. */
typedef struct vf_text {
    const vfile_sink *sink;
    vfile_error *error;
    vfile_status status;
    bool lists_commands;
    const char *release; /* the first that reads the patch; an engine may put a later one */
    size_t used;
    char buffer[4096];
} vf_text;

/* Does nothing if `text` is NULL. One call prints at most half a buffer. */
void vf_say(vf_text *text, const char *format, ...) VF_PRINTF(2);
vfile_status vf_text_flush(vf_text *text);

#endif
