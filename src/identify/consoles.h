/* The kinds of ROM and disc image. */
#ifndef VF_CONSOLES_H
#define VF_CONSOLES_H

#include "overlay/overlay.h"

typedef struct vf_console {
    const char *format;      /* NULL for extensions that many kinds of file share */
    const char *description; /* with its article */
    const char *extensions;  /* with a space after each */
    const char *signature;   /* may be NULL */
    uint16_t signature_offset;
    uint16_t header_size; /* if the signature belongs to a header that some dumps lack */
} vf_console;

/* The last row has NULL for its extensions. */
extern const vf_console vf_consoles[];

/* By content, or NULL. */
const vf_console *vf_console_of(vfile *file);

/* The size of the header that the dump's signature or size suggests, or 0. */
uint16_t vf_likely_header(vfile *dump);

/* By the name's extension, or NULL. */
const vf_console *vf_console_named(const char *name);

#endif
