/* A block of memory. vf_read() serves it from `data`, so it needs no operations. */
#include "core/handle.h"

vfile *vfile_open_memory(const void *data, size_t size, const vfile_options *options,
                         vfile_error *error)
{
    static const vf_ops ops = {0};
    vfile_options resolved;
    if (!data && size)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    vfile *file = vf_handle_create(&ops, sizeof *file, NULL, &resolved, error);
    if (file) {
        file->data = data;
        file->size = size;
    }
    return file;
}
