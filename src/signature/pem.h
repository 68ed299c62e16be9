/* PEM files, as editors, shells and web pages leave them: in UTF-8 or UTF-16, with any line ends,
 * indented, wrapped anew, or with other text around the blocks. */
#ifndef VF_PEM_H
#define VF_PEM_H

#include "core/handle.h"

typedef struct vf_pem_block {
    const char *label; /* such as "PUBLIC KEY" */
    const uint8_t *bytes;
    size_t size;
    bool has_headers; /* as an encrypted key of the old kind has; `bytes` is then empty */
} vf_pem_block;

typedef vfile_status vf_pem_visitor(void *context, const vf_pem_block *block, vfile_error *error);

/* Visits each block in order. Text that is not PEM has none. */
vfile_status vf_pem_read(vfile *file, vf_pem_visitor *visit, void *context, vfile_error *error);

#endif
