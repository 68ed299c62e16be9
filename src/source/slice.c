#include "source/slice.h"

typedef struct slice {
    vfile file;
    uint64_t offset;
} slice;

static vfile_status slice_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                               vfile_error *error)
{
    return vf_read(file->parent, out, size, ((slice *)file)->offset + offset, error);
}

static vfile_status slice_read_tokens(vfile *file, uint64_t offset, uint64_t size,
                                      vf_token_request *request, vfile_error *error)
{
    return vf_read_tokens(file->parent, ((slice *)file)->offset + offset, size, request, error);
}

static vfile_status whole_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    return vf_verify(file->parent, sink, pass);
}

/* The checksums of the file that is cut cover all of it. Extracting a part should not have to pay
 * for them, but verifying has no other way to trust it. */
static vfile_status part_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    vfile *uncut = file->parent;
    while (uncut->ops->read == slice_read)
        uncut = uncut->parent;
    if (pass->thorough && uncut->ops->verify)
        VF_TRY(vf_verify(uncut, NULL, pass));
    return sink || pass->thorough ? vf_scan(file, 0, file->size, sink, pass) : VFILE_OK;
}

vfile *vf_slice_open(vfile *parent, uint64_t offset, uint64_t size, const char *name,
                     vfile_options options, vfile_error *error)
{
    static const vf_ops part = {
        .read = slice_read, .verify = part_verify, .read_tokens = slice_read_tokens};
    static const vf_ops whole = {
        .read = slice_read, .verify = whole_verify, .read_tokens = slice_read_tokens};
    const vf_ops *ops = size == parent->size ? &whole : &part;
    slice *self = vf_handle_create_named(ops, sizeof *self, parent, name, &options, error);
    if (!self)
        return NULL;
    self->offset = offset;
    self->file.size = size;
    self->file.data = parent->data ? parent->data + offset : NULL;
    self->file.is_storage = parent->is_storage;
    return &self->file;
}

static vfile_status padded_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error)
{
    return vf_read_padded(file->parent, out, size, offset, error);
}

static vfile_status padded_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    uint64_t present = file->parent->size;
    VF_TRY(vf_verify(file->parent, sink, pass));
    return sink ? vf_scan(file, present, file->size - present, sink, pass) : VFILE_OK;
}

vfile_status vf_padded_open(vfile **padded, vfile *parent, uint64_t size, vfile_error *error)
{
    static const vf_ops ops = {.read = padded_read, .verify = padded_verify};
    vfile_options options = {.allocator = parent->allocator};
    vfile_error failure;
    vfile *file = vf_handle_create(&ops, sizeof *file, parent, &options, &failure);
    if (!file)
        return vf_forward(error, &failure);
    file->size = size;
    file->is_storage = parent->is_storage;
    *padded = file;
    return VFILE_OK;
}

vfile *vfile_open_slice(vfile *file, uint64_t offset, uint64_t size, const vfile_options *options,
                        vfile_error *error)
{
    vfile_options resolved;
    if (!file)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    if (!vf_fits(offset, size, file->size))
        return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_ARGUMENT, file->name,
                                       "%" PRIu64 " bytes at %" PRIu64 " do not fit in %" PRIu64,
                                       size, offset, file->size));
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    return vf_slice_open(file, offset, size, NULL, resolved, error);
}

#if VFILE_WITH_MESSAGES
vfile *vfile_open_named(vfile *file, const char *name, const vfile_options *options,
                        vfile_error *error)
{
    vfile_options resolved;
    if (!file || !name)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    return vf_slice_open(file, 0, file->size, name, resolved, error);
}
#endif
