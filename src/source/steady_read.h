/* Reading by way of checks that were made earlier. They hold only while the file on disk stays as
 * it was, so each such read ends by asking the system whether it has. */
#ifndef VF_STEADY_READ_H
#define VF_STEADY_READ_H

#include "core/handle.h"

typedef struct vf_checked_ops {
    /* As in vf_ops. It checks whatever it has not checked yet. */
    vfile_status (*read)(vfile *file, uint8_t *out, size_t size, uint64_t offset,
                         vfile_error *error);
    void (*forget_checks)(vfile *file);
} vf_checked_ops;

/* *stamp is the state of the disk file beneath `file` for which the checks hold. It starts as
 * vf_file_stamp() gives it. */
vfile_status vf_read_steadily(const vf_checked_ops *ops, uint64_t *stamp, vfile *file, uint8_t *out,
                              size_t size, uint64_t offset, vfile_error *error);

#endif
