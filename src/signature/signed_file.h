/* A file whose every byte is checked against a signature as it is read. */
#ifndef VF_SIGNED_FILE_H
#define VF_SIGNED_FILE_H

#include "core/handle.h"
#include "signature/keys.h"
#include "signature/signature_layout.h"

/* Whether `file` is signed by one of `keys`, or is a slice or a member of such a file. */
bool vf_is_signed(const vfile *file, const vfile_keys *keys);

#endif
