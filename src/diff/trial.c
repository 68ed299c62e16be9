#include "diff/trial.h"

vfile *vf_try_patch(const vf_job *job, vf_bytes patch, vfile_error *error)
{
    vfile_options options = job->reading;
    options.size_limit = UINT64_MAX;
    vfile *file = vfile_open_memory(patch.data, patch.size, &options, error);
    vfile *patched = file ? vfile_open_patched(job->original, file, &options, error) : NULL;
    vfile_close(file);
    return patched;
}
