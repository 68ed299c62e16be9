/* A handle's life, and exact reads between handles. */
#include "core/handle.h"

#include "core/bounds.h"

/* The read-ahead and a pass each get this share of cache_bytes; cache/shares.h divides the rest. */
#define BUFFER_SHARE 16
/* A larger one would fall out of the processor's cache. */
#define LARGEST_BUFFER (128 * VF_KIB + VF_READ_ALIGNMENT)
#define SMALLEST_BUFFER ((size_t)512) /* a smaller one gains little over a pass's stack buffer */

void *vf_handle_create(const vf_ops *ops, size_t struct_size, vfile *parent, vfile_options *options,
                       vfile_error *error)
{
    if (parent && parent->depth >= VF_MAX_DEPTH) {
        (void)VF_FAIL(error, VFILE_ERR_LIMIT, parent->name, "more than %u layers",
                      (unsigned)VF_MAX_DEPTH);
        return NULL;
    }
    vfile *file = vf_allocate_zeroed(&options->allocator, struct_size);
    if (!file) {
        (void)VF_NO_MEMORY(error);
        return NULL;
    }
    file->ops = ops;
    file->allocator = options->allocator;
    file->references = 1;
    if (parent) {
        file->parent = vf_retain(parent);
        file->name = parent->name;
        file->warning = parent->warning;
        file->depth = parent->depth + 1;
    }
    if (VFILE_WITH_CACHE && options->cache_bytes / BUFFER_SHARE >= SMALLEST_BUFFER) {
        file->buffer_size = vf_min_size(options->cache_bytes / BUFFER_SHARE, LARGEST_BUFFER);
        options->cache_bytes -= 2 * file->buffer_size;
    }
    return file;
}

void *vf_handle_create_named(const vf_ops *ops, size_t struct_size, vfile *parent, const char *name,
                             vfile_options *options, vfile_error *error)
{
    size_t name_size = name ? strlen(name) + 1 : 0;
    vfile *file = vf_handle_create(ops, struct_size + name_size, parent, options, error);
    if (file && name)
        file->name = memcpy((char *)file + struct_size, name, name_size);
    return file;
}

void vfile_close(vfile *file)
{
    while (file && VF_DECREMENT(&file->references) == 0) {
        vfile *parent = file->parent;
        vfile_allocator allocator = file->allocator;
        if (file->ops->destroy)
            file->ops->destroy(file);
        if (VFILE_WITH_CACHE)
            vf_release(&allocator, file->ahead.room);
        vf_release(&allocator, file);
        file = parent;
    }
}

vfile_status vf_read(vfile *file, void *out, size_t size, uint64_t offset, vfile_error *error)
{
    if (!vf_fits(offset, size, file->size))
        return VF_FAIL(error, VFILE_ERR_CORRUPT, file->name,
                       "truncated: expected at least %" PRIu64 " bytes, found %" PRIu64,
                       offset + size, file->size);
    if (size == 0)
        return VFILE_OK;
    if (file->data) {
        memcpy(out, file->data + offset, size);
        return VFILE_OK;
    }
    VF_TRY(file->ops->read(file, out, size, offset, error));
    if (VF_HAS_FINISH && offset + size == file->size && file->ops->finish)
        return file->ops->finish(file, error);
    return VFILE_OK;
}

vfile_status vf_read_padded(vfile *file, void *out, size_t size, uint64_t offset,
                            vfile_error *error)
{
    size_t present = offset < file->size ? vf_min_size(file->size - offset, size) : 0;
    memset((uint8_t *)out + present, 0, size - present);
    return present ? vf_read(file, out, present, offset, error) : VFILE_OK;
}

uint64_t vfile_size(const vfile *file)
{
    return file ? file->size : 0;
}

const void *vfile_data(const vfile *file)
{
    return file ? file->data : NULL;
}

const vfile_error *vfile_last_error(const vfile *file)
{
#if VF_KEEPS_ERRORS
    return file ? &file->error : NULL;
#else
    return file ? vf_brief_error(file->status) : NULL;
#endif
}

const char *vfile_warning(const vfile *file)
{
    return file ? file->warning : NULL;
}

const char *vfile_version(void)
{
    return VF_VERSION;
}
