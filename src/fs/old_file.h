/* The files beneath an update, checked against its manifest as they are read. */
#ifndef VF_OLD_FILE_H
#define VF_OLD_FILE_H

#include "fs/update.h"

/* For a caller: an old file that the updates leave unchanged, or only move. */
vfile *vf_old_file_open(const vf_origin *origin, vfile_options options, vfile_error *error);

/* For an update: reads through a handle that the search path keeps for a while. Within one `turn`,
 * the file is taken not to change. */
vfile_status vf_old_file_read(const vf_origin *origin, uint8_t *out, size_t size, uint64_t offset,
                              uint64_t turn, vfile_error *error);

#endif
