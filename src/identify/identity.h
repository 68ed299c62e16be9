/* What a file is. */
#ifndef VF_IDENTITY_H
#define VF_IDENTITY_H

#include "core/handle.h"

/* vfile_identify() for a file that is known to be no patch of a format that is built in. */
vfile_status vf_identify_other(vfile *file, vfile_identity *identity, vfile_error *error);

#endif
