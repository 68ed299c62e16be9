/* Base64, in which keys and some patches' descriptions are written. */
#ifndef VF_BASE64_H
#define VF_BASE64_H

#include <stddef.h>

#define VF_BLANKS " \t\r\n"

/* Decodes in place, passing over blanks, and stores how many bytes came of it. Returns the first
 * character that is neither base64 nor its padding. */
char *vf_base64_decode(char *text, size_t *size);

#endif
