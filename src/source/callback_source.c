/* The caller's own reading function. */
#include "core/handle.h"

typedef struct callback_source {
    vfile file;
    vfile_callbacks callbacks;
} callback_source;

static vfile_status callback_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                  vfile_error *error)
{
    const vfile_callbacks *callbacks = &((callback_source *)file)->callbacks;
    while (size) {
        int64_t count = callbacks->read_at(callbacks->context, out, size, offset);
        if (count <= 0 || (uint64_t)count > size)
            return VF_FAIL(error, VFILE_ERR_IO, NULL, "the read callback failed at offset %" PRIu64,
                           offset);
        out += count;
        offset += (uint64_t)count;
        size -= (size_t)count;
    }
    return VFILE_OK;
}

static void callback_destroy(vfile *file)
{
    const vfile_callbacks *callbacks = &((callback_source *)file)->callbacks;
    if (callbacks->close)
        callbacks->close(callbacks->context);
}

vfile *vfile_open_callbacks(const vfile_callbacks *callbacks, uint64_t size,
                            const vfile_options *options, vfile_error *error)
{
    static const vf_ops ops = {.read = callback_read, .destroy = callback_destroy};
    vfile_options resolved;
    if (!callbacks || !callbacks->read_at)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    if (size > INT64_MAX)
        return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL, "size out of range"));
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    callback_source *source = vf_handle_create(&ops, sizeof *source, NULL, &resolved, error);
    if (!source)
        return NULL;
    source->callbacks = *callbacks;
    source->file.size = size;
    source->file.is_storage = true;
    return &source->file;
}
