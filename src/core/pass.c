/* Passes over whole files: verifying and extracting. */
#include "core/handle.h"

#define STACK_BUFFER (VF_IS_BARE ? 32 : 128) /* firmware has 512 bytes of stack in all */
/* Of a file in memory. A sink that sums and then writes finds it still in the processor's cache. */
#define LARGEST_PIECE (256 * VF_KIB)

vfile_status vf_scan(vfile *file, uint64_t offset, uint64_t size, const vfile_sink *sink,
                     const vf_pass *pass)
{
    bool in_place = !VF_IS_BARE && file->data && vf_fits(offset, size, file->size);
    while (size) {
        size_t piece = vf_min_size(size, in_place ? LARGEST_PIECE : pass->capacity);
        if (!in_place)
            VF_TRY(vf_read(file, pass->buffer, piece, offset, pass->error));
        if (sink)
            VF_TRY(vf_sink_write(sink, in_place ? file->data + offset : pass->buffer, piece,
                                 pass->error));
        offset += piece;
        size -= piece;
    }
    return VFILE_OK;
}

vfile_status vf_verify(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    if (file->ops->verify)
        return file->ops->verify(file, sink, pass);
    return sink || pass->thorough ? vf_scan(file, 0, file->size, sink, pass) : VFILE_OK;
}

vfile_status vf_verify_parent(vfile *file, const vfile_sink *sink, const vf_pass *pass)
{
    VF_TRY(vf_verify(file->parent, NULL, pass));
    return sink ? vf_scan(file, 0, file->size, sink, pass) : VFILE_OK;
}

vfile_status vf_run_pass(vfile *owner, vf_pass_work *work, const vfile_sink *sink, bool thorough,
                         vfile_error *error)
{
    uint8_t on_stack[STACK_BUFFER];
    uint8_t *on_heap = VFILE_WITH_CACHE && owner->buffer_size
                           ? vf_allocate(&owner->allocator, owner->buffer_size)
                           : NULL;
    vf_pass pass = {on_stack, sizeof on_stack, thorough, error};
    if (on_heap) {
        pass.buffer = vf_align_for_read(on_heap, 0);
        pass.capacity = (owner->buffer_size / VF_READ_ALIGNMENT - 1) * VF_READ_ALIGNMENT;
    }
    vfile_status status = work(owner, sink, &pass);
    if (on_heap)
        vf_release(&owner->allocator, on_heap);
    return status;
}

static vfile_status run_for_caller(vfile *file, const vfile_sink *sink, bool thorough,
                                   vfile_error *error)
{
    if (!file || (sink && !sink->write))
        return VF_NULL_ARGUMENT(error);
    vfile_status status = vf_run_pass(file, vf_verify, sink, thorough, vf_own_error(file));
    if (status == VFILE_OK)
        return status;
    return VF_KEEPS_ERRORS ? vf_forward(error, vfile_last_error(file))
                           : vf_report_briefly(error, vf_noted(file, status));
}

vfile_status vfile_verify(vfile *file, vfile_error *error)
{
    return run_for_caller(file, NULL, true, error);
}

vfile_status vfile_verify_into(vfile *file, const vfile_sink *sink, vfile_error *error)
{
    return sink ? run_for_caller(file, sink, true, error) : VF_NULL_ARGUMENT(error);
}

vfile_status vfile_extract(vfile *file, const vfile_sink *sink, vfile_error *error)
{
    return sink ? run_for_caller(file, sink, false, error) : VF_NULL_ARGUMENT(error);
}
