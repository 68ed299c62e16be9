/* A vfile as a PHYSFS_Io. PhysicsFS makes a duplicate for each open member of an archive, and may
 * use them on different threads. */
#include "core/allocator.h"
#include "core/bytes.h"
#include "core/error.h"
#include "platform/thread.h"

#include <physfs.h>
#include <vfile/physfs.h>

typedef struct shared_file {
    vfile *file;
    vfile_allocator allocator;
    vf_lock lock; /* for the file, the allocator and the count */
    size_t users;
} shared_file;

typedef struct cursor {
    PHYSFS_Io io;
    shared_file *shared;
    uint64_t position;
} cursor;

static PHYSFS_sint64 io_read(PHYSFS_Io *io, void *buffer, PHYSFS_uint64 size)
{
    cursor *self = io->opaque;
    vf_lock_acquire(&self->shared->lock);
    int64_t count =
        vfile_read_at(self->shared->file, buffer, vf_min_size(size, SIZE_MAX), self->position);
    vf_lock_release(&self->shared->lock);
    if (count < 0) {
        PHYSFS_setErrorCode(count == VFILE_ERR_CORRUPT     ? PHYSFS_ERR_CORRUPT
                            : count == VFILE_ERR_NO_MEMORY ? PHYSFS_ERR_OUT_OF_MEMORY
                                                           : PHYSFS_ERR_IO);
        return -1;
    }
    self->position += (uint64_t)count;
    return count;
}

static PHYSFS_sint64 io_write(PHYSFS_Io *io, const void *buffer, PHYSFS_uint64 size)
{
    (void)io, (void)buffer, (void)size;
    PHYSFS_setErrorCode(PHYSFS_ERR_READ_ONLY);
    return -1;
}

static PHYSFS_sint64 io_length(PHYSFS_Io *io)
{
    return (PHYSFS_sint64)vfile_size(((cursor *)io->opaque)->shared->file);
}

static int io_seek(PHYSFS_Io *io, PHYSFS_uint64 position)
{
    if (position > (PHYSFS_uint64)io_length(io)) {
        PHYSFS_setErrorCode(PHYSFS_ERR_PAST_EOF);
        return 0;
    }
    ((cursor *)io->opaque)->position = position;
    return 1;
}

static PHYSFS_sint64 io_tell(PHYSFS_Io *io)
{
    return (PHYSFS_sint64)((cursor *)io->opaque)->position;
}

static int io_flush(PHYSFS_Io *io)
{
    (void)io;
    return 1;
}

static void free_shared(shared_file *shared)
{
    vfile_allocator allocator = shared->allocator;
    vfile_close(shared->file);
    vf_lock_destroy(&shared->lock);
    vf_release(&allocator, shared);
}

static void io_destroy(PHYSFS_Io *io)
{
    shared_file *shared = ((cursor *)io->opaque)->shared;
    vf_lock_acquire(&shared->lock);
    vf_release(&shared->allocator, io->opaque);
    bool was_last = --shared->users == 0;
    vf_lock_release(&shared->lock);
    if (was_last)
        free_shared(shared);
}

static PHYSFS_Io *io_duplicate(PHYSFS_Io *io);

static PHYSFS_Io *add_cursor(shared_file *shared)
{
    vf_lock_acquire(&shared->lock);
    cursor *self = vf_allocate(&shared->allocator, sizeof *self);
    shared->users += self != NULL;
    vf_lock_release(&shared->lock);
    if (!self)
        return NULL;
    *self = (cursor){{0, self, io_read, io_write, io_seek, io_tell, io_length, io_duplicate,
                      io_flush, io_destroy},
                     shared,
                     0};
    return &self->io;
}

static PHYSFS_Io *io_duplicate(PHYSFS_Io *io)
{
    PHYSFS_Io *duplicate = add_cursor(((cursor *)io->opaque)->shared);
    if (!duplicate)
        PHYSFS_setErrorCode(PHYSFS_ERR_OUT_OF_MEMORY);
    return duplicate;
}

PHYSFS_Io *vfile_to_physfs(vfile *file, const vfile_options *options, vfile_error *error)
{
    vfile_options resolved;
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    vfile *whole = vfile_open_slice(file, 0, vfile_size(file), options, error);
    if (!whole)
        return NULL;
    shared_file *shared = vf_allocate(&resolved.allocator, sizeof *shared);
    PHYSFS_Io *io = NULL;
    if (shared) {
        *shared = (shared_file){.file = whole, .allocator = resolved.allocator};
        vf_lock_init(&shared->lock);
        io = add_cursor(shared);
    }
    if (io)
        return io;
    if (shared)
        free_shared(shared);
    else
        vfile_close(whole);
    (void)VF_NO_MEMORY(error);
    return NULL;
}
