/* libarchive never checks the CRC-32 of a member that a RAR 4 archive stores without compression.
 */
#ifndef TOOLS_STORED_RAR_H
#define TOOLS_STORED_RAR_H

#include <vfile/vfile.h>

/* Checks those members. It leaves any other file, and any other damage, to libarchive. */
vfile_status stored_rar_check(vfile *file, const char *name, vfile_error *error);

#endif
