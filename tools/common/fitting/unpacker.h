/* The archives that only libarchive reads. It is loaded when the first of them is met, since that
 * takes longer than applying most patches. */
#ifndef TOOLS_UNPACKER_H
#define TOOLS_UNPACKER_H

#include <vfile/fit.h>

/* All but `progress`. A member is held as input_spool() holds it. */
extern const vfile_fit_callbacks unpacker_callbacks;

#endif
