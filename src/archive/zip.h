/* ZIP archives: stored and deflated members, with ZIP64. docs/formats/zip.md describes them. */
#ifndef VF_ZIP_H
#define VF_ZIP_H

#include "archive/catalog.h"
#include "archive/zip_end.h"

bool vf_zip_recognises(const uint8_t *head);

/* Lists files, folders and links. A member whose name had to be decoded is followed by an alias. */
vfile_status vf_zip_list(vfile *archive, vf_catalog *catalog, vfile_error *error);

/* Its CRC-32 is checked by a read from start to end, and by verifying. */
vfile *vf_zip_open_member(vfile *archive, const vf_member *member, const char *name,
                          vfile_options options, vfile_error *error);

#endif
