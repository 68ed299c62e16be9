#include "archive/members.h"

#include "archive/directory.h"
#include "archive/lab.h"
#include "archive/zip.h"
#include "source/slice.h"

#if VFILE_WITH_FS

vfile_status vf_archive_list(vfile *archive, vf_catalog *catalog, vfile_error *error)
{
    uint8_t head[4];
    catalog->archive = vf_retain(archive);
    catalog->owner = archive->name;
    VF_TRY(vf_read_padded(archive, head, sizeof head, 0, error));
    if (vf_lab_recognises(head))
        return vf_lab_list(archive, catalog, error);
    catalog->is_zip = vf_zip_recognises(head);
    if (!catalog->is_zip)
        VF_TRY(vf_zip_probe(archive, &catalog->is_zip, error));
    if (catalog->is_zip)
        return vf_zip_list(archive, catalog, error);
    return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, archive->name,
                   "is neither a LAB nor a ZIP archive, nor an update");
}

vfile *vf_stored_open(vf_stored stored, const vfile_options *options, vfile_error *error)
{
    const vf_catalog *catalog = stored.catalog;
    const vf_member *member = stored.member;
    if (VFILE_WITH_FILES && catalog->root)
        return vf_directory_open_member(catalog, member, options, error);
    if (catalog->is_zip)
        return vf_zip_open_member(catalog->archive, member, member->name, *options, error);
    return vf_slice_open(catalog->archive, member->offset, member->size, member->name, *options,
                         error);
}

#endif
