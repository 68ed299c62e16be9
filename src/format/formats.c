#include "format/formats.h"

#include "archive/zip.h"

#if VF_READS(ZIP)
/* It has no engine, as it only holds a patch of another format. */
const vf_format vf_zip_format = {
    .name = "ZIP",
    .extensions = {"zpfz"},
    .recognises = vf_zip_recognises,
    .is_archive = true,
    .has_unknown_footprint = true,
};
#endif

const vf_format *const vf_formats[] = {
#define VF_FORMAT(name) &vf_##name##_format,
#include "format/formats.def"
#undef VF_FORMAT
    NULL,
};

vfile_status vf_format_of(vfile *file, uint8_t head[VF_HEAD_SIZE], const vf_format **format,
                          vfile_error *error)
{
    memset(head, 0, VF_HEAD_SIZE);
    VF_TRY(vf_read(file, head, vf_min_size(file->size, VF_HEAD_SIZE), 0, error));
    const vf_format *const *row = vf_formats;
    while (*row && !(*row)->recognises(head))
        row++;
    *format = *row;
    return VFILE_OK;
}
