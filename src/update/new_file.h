/* The files that an update adds or changes. */
#ifndef VF_NEW_FILE_H
#define VF_NEW_FILE_H

#include "update/chain.h"

vfile *vf_new_file_open(vf_content *content, vfile_options options, vfile_error *error);

/* Whether the update's patch opens, and has the sizes that the manifest gave. It reads no old file.
 */
vfile_status vf_update_check_patch(vf_update *update, vfile_error *error);

void vf_update_close_readers(vf_update *update);

#endif
