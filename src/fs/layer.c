#include "fs/layer.h"

#include "archive/directory.h"
#include "archive/lab.h"
#include "archive/zip.h"
#include "format/vfp/vfp_layout.h"
#include "source/slice.h"

#if VFILE_WITH_FS

vfile_status vf_layer_list_archive(vf_layer *layer, vfile_error *error)
{
    vfile *archive = layer->archive;
    uint8_t head[4];
    VF_TRY(vf_read_padded(archive, head, sizeof head, 0, error));
    if (vf_lab_recognises(head))
        return vf_lab_list(archive, &layer->catalog, error);
    if (memcmp(head, VFP_SIGNATURE, 4) == 0)
        return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, archive->name,
                       "is a patch for a single file, and no update of a folder");
    layer->is_zip = vf_zip_recognises(head);
    if (!layer->is_zip)
        VF_TRY(vf_zip_probe(archive, &layer->is_zip, error));
    if (layer->is_zip)
        return vf_zip_list(archive, &layer->catalog, error);
    return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, archive->name,
                   "is neither a LAB nor a ZIP archive, nor an update");
}

vfile *vf_layer_open_stored(vf_found found, const vfile_options *options, vfile_error *error)
{
    const vf_layer *layer = found.layer;
    const char *name = vf_found_name(found);
    if (VFILE_WITH_FILES && layer->root)
        return vf_directory_open_member(layer->root, name, options, error);
    if (layer->is_zip)
        return vf_zip_open_member(layer->archive, found.member, name, *options, error);
    return vf_slice_open(layer->archive, found.member->offset, found.member->size, name, *options,
                         error);
}

#endif
