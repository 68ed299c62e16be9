#include "source/steady_read.h"

#include "source/file_source.h"

#if VFILE_WITH_FILES

#define MOST_TRIES 3

vfile_status vf_read_steadily(const vf_checked_ops *ops, uint64_t *stamp, vfile *file, uint8_t *out,
                              size_t size, uint64_t offset, vfile_error *error)
{
    for (int tries = 0; tries < MOST_TRIES; tries++) {
        VF_TRY(ops->read(file, out, size, offset, error));
        uint64_t current = vf_file_current_stamp(file);
        if (current == *stamp)
            return VFILE_OK;
        *stamp = current;
        ops->forget_checks(file);
    }
    return VF_FAIL(error, VFILE_ERR_IO, file->name, "keeps changing while it is read");
}

#endif
