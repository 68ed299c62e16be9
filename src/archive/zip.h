/* ZIP archives: stored and deflated members, with ZIP64. docs/formats/zip.md describes them. */
#ifndef VF_ZIP_H
#define VF_ZIP_H

#include "archive/catalog.h"
#include "archive/zip_end.h"

static inline bool vf_zip_recognises(const uint8_t *head)
{
    /* The last two mark an archive that was meant to be split, and may yet have only one part. */
    return memcmp(head, "PK\3\4", 4) == 0 || memcmp(head, "PK\5\6", 4) == 0 ||
           memcmp(head, "PK\7\10", 4) == 0 || memcmp(head, "PK00", 4) == 0;
}

/* Lists files, folders and links. A member whose name had to be decoded is followed by an alias. */
vfile_status vf_zip_list(vfile *archive, vf_catalog *catalog, vfile_error *error);

/* Its CRC-32 is checked by a read from start to end, and by verifying. */
vfile *vf_zip_open_member(vfile *archive, const vf_member *member, const char *name,
                          vfile_options options, vfile_error *error);

#endif
