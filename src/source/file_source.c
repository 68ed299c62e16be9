#include "source/file_source.h"

#if VFILE_WITH_FILES

/* One change may fall in a read by chance, and a second in the retry. More is a busy writer. */
#define MOST_TRIES 3

typedef struct file_source {
    vfile file;
    vf_os_file os;
    uint64_t stamp;
    int64_t modified;
    bool is_recent;
} file_source;

static vfile_status file_read(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                              vfile_error *error)
{
    while (size) {
        /* No system takes more than about 2 GiB in one call. */
        size_t count = vf_min_size(size, 1024 * VF_MIB);
        VF_TRY(vf_os_read(((file_source *)file)->os, out, &count, offset, file->name, error));
        if (count == 0)
            return VF_FAIL(error, VFILE_ERR_IO, file->name,
                           "the file shrank: expected %" PRIu64 " bytes, found none at %" PRIu64,
                           file->size, offset);
        out += count;
        offset += count;
        size -= count;
    }
    return VFILE_OK;
}

static void file_destroy(vfile *file)
{
    if (file->data)
        vf_os_unmap(file->data, (size_t)file->size);
    vf_os_close(((file_source *)file)->os);
}

vfile *vf_file_adopt(vf_os_file os, const vf_os_info *info, const char *path, vfile_options options,
                     vfile_error *error)
{
    static const vf_ops ops = {.read = file_read, .destroy = file_destroy};
    file_source *source = vf_handle_create_named(&ops, sizeof *source, NULL, path, &options, error);
    if (!source) {
        vf_os_close(os);
        return NULL;
    }
    source->os = os;
    source->stamp = info->stamp;
    source->modified = info->modified;
    source->is_recent = info->is_recent;
    source->file.size = info->size;
    source->file.is_storage = true;
    if (options.flags & VFILE_MAP_FILES && info->size && info->size <= SIZE_MAX / 2)
        source->file.data = vf_os_map(os, (size_t)info->size);
    return &source->file;
}

vfile *vfile_open(const char *path, const vfile_options *options, vfile_error *error)
{
    vfile_options resolved;
    vf_os_file os;
    vf_os_info info;
    if (!path)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK ||
        vf_os_open(path, &os, &info, error) != VFILE_OK)
        return NULL;
    return vf_file_adopt(os, &info, path, resolved, error);
}

bool vf_file_read_scattered(const vfile *file, const vf_os_buffer *buffers, size_t count,
                            uint64_t offset)
{
    return file->ops->read == file_read &&
           vf_os_read_scattered(((const file_source *)file)->os, buffers, count, offset);
}

static const file_source *source_beneath(const vfile *file)
{
    while (file->parent)
        file = file->parent;
    return file->ops->read == file_read ? (const file_source *)file : NULL;
}

uint64_t vf_file_stamp(const vfile *file)
{
    const file_source *source = source_beneath(file);
    return source ? source->stamp : 0;
}

int64_t vf_file_modified(const vfile *file)
{
    const file_source *source = source_beneath(file);
    return source ? source->modified : 0;
}

bool vf_file_is_recent(const vfile *file)
{
    const file_source *source = source_beneath(file);
    return source && source->is_recent;
}

uint64_t vf_file_current_stamp(const vfile *file)
{
    const file_source *source = source_beneath(file);
    return source ? vf_os_stamp(source->os) : 0;
}

vfile_status vf_read_checked(const vf_checked_ops *ops, vfile *file, uint8_t *out, size_t size,
                             uint64_t offset, vfile_error *error)
{
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        VF_TRY(ops->read(file, out, size, offset, error));
        if (!ops->is_stale(file))
            return VFILE_OK;
    }
    return VF_FAIL(error, VFILE_ERR_IO, file->name, "keeps changing while it is read");
}

#else /* the library's surface is the same in every build */

vfile *vfile_open(const char *path, const vfile_options *options, vfile_error *error)
{
    (void)path;
    (void)options;
    return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "not in this build"));
}

#endif
