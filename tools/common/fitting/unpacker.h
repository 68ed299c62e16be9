/* The archives that only libarchive reads. It is loaded when the first of them is met, since that
 * takes longer than applying most patches. */
#ifndef TOOLS_UNPACKER_H
#define TOOLS_UNPACKER_H

#include <vfile/fit.h>

/* All but `progress`. A member is held as input_spool() holds it. */
extern const vfile_fit_callbacks unpacker_callbacks;

/* libarchive never checks the CRC-32 of a member that a RAR 4 archive stores without compression.
 * This checks those, and leaves any other file and any other damage to libarchive. */
vfile_status stored_rar_check(vfile *file, const char *name, vfile_error *error);

#endif
