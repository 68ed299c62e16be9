/* Saying what a file is, when it is given as a patch and is none that this library reads. */
#ifndef VF_FOREIGN_H
#define VF_FOREIGN_H

#include "core/handle.h"

/* Words that complete "it is ...", or NULL. Only in a build with messages. */
const char *vf_name_foreign(vfile *file);

#endif
