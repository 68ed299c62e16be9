/* A PhysicsFS file as a source. */
#include "core/allocator.h"
#include "core/error.h"
#include "platform/thread.h"

#include <physfs.h>
#include <vfile/physfs.h>

typedef struct source {
    PHYSFS_File *file;
    vf_lock lock; /* a seek and a read must not be parted, and overlays may share a source */
    vfile_allocator allocator;
} source;

static int64_t source_read_at(void *context, void *buffer, size_t size, uint64_t offset)
{
    source *self = context;
    vf_lock_acquire(&self->lock);
    /* A seek in a compressed member starts it again, so none is made without need. */
    bool is_there =
        PHYSFS_tell(self->file) == (PHYSFS_sint64)offset || PHYSFS_seek(self->file, offset);
    /* Archivers hand the length to zlib, which has 32 bits for it. */
    int64_t count =
        is_there ? PHYSFS_readBytes(self->file, buffer, size < INT32_MAX ? size : INT32_MAX) : -1;
    vf_lock_release(&self->lock);
    return count;
}

static void source_close(void *context)
{
    source *self = context;
    vfile_allocator allocator = self->allocator;
    if (self->file)
        (void)PHYSFS_close(self->file);
    vf_lock_destroy(&self->lock);
    vf_release(&allocator, self);
}

static void report_physfs_error(const char *name, vfile_error *error)
{
    PHYSFS_ErrorCode code = PHYSFS_getLastErrorCode();
    const char *cause = PHYSFS_getErrorByCode(code);
    vfile_status status = code == PHYSFS_ERR_NOT_FOUND ? VFILE_ERR_NOT_FOUND : VFILE_ERR_IO;
    (void)VF_FAIL(error, status, name, "%s",
                  cause && code != PHYSFS_ERR_OK ? cause : "PhysicsFS cannot tell its length");
}

vfile *vfile_open_physfs(const char *name, const vfile_options *options, vfile_error *error)
{
    vfile_options resolved;
    if ((name ? vf_options_resolve(&resolved, options, error) : VF_NULL_ARGUMENT(error)) !=
        VFILE_OK)
        return NULL;
    source *self = vf_allocate(&resolved.allocator, sizeof *self);
    if (!self) {
        (void)VF_NO_MEMORY(error);
        return NULL;
    }
    self->allocator = resolved.allocator;
    vf_lock_init(&self->lock);
    self->file = PHYSFS_openRead(name);
    PHYSFS_sint64 size = self->file ? PHYSFS_fileLength(self->file) : -1;
    vfile *file = NULL;
    if (size < 0)
        report_physfs_error(name, error);
    else
        file = vfile_open_callbacks(&(vfile_callbacks){source_read_at, source_close, self},
                                    (uint64_t)size, options, error);
    if (!file)
        source_close(self);
    return file;
}
