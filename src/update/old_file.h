/* The files beneath the updates, checked against a manifest as they are read. */
#ifndef VF_OLD_FILE_H
#define VF_OLD_FILE_H

#include "update/chain.h"

/* For a caller: an old file that the updates leave unchanged, or only move. */
vfile *vf_old_file_open(vf_content *content, vfile_options options, vfile_error *error);

/* For an update: reads through a handle that the chain keeps for a while. During one read of a
 * caller, which `read_number` tells from the others, the file is taken not to change. */
vfile_status vf_old_file_read(vf_content *content, uint8_t *out, size_t size, uint64_t offset,
                              uint64_t read_number, vfile_error *error);

void vf_close_idle_files(vf_chain *chain);

#endif
