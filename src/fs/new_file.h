/* The files that an update adds or changes. */
#ifndef VF_NEW_FILE_H
#define VF_NEW_FILE_H

#include "fs/update.h"

vfile *vf_new_file_open(const vf_origin *origin, vfile_options options, vfile_error *error);

/* Opens the update's patch, and holds it against the manifest. It reads no old file. */
vfile_status vf_update_open_reader(vf_update *update, vfile_error *error);
void vf_update_close_readers(vf_update *update);

#endif
