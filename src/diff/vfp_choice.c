#include "diff/vfp_choice.h"

#include "diff/deflate/streams.h"
#include "diff/deflate/write_vfp2.h"
#include "diff/small/write_vfp_small.h"
#include "diff/vfp/write_vfp.h"
#include "format/vfp/vfp_layout.h"

static vfile_status check_request(const vf_job *job)
{
    const vfile_diff_options *options = &job->options;
    if (options->flags & ~VFILE_DIFF_SMALL)
        return VF_FAIL(job->error, VFILE_ERR_ARGUMENT, NULL,
                       "these flags are for the PatchR format only");
    if ((unsigned)options->codec > VFILE_DIFF_CODEC_ZSTD || options->level > VF_HIGHEST_LEVEL)
        return VF_FAIL(job->error, VFILE_ERR_UNSUPPORTED, NULL, "unknown codec or level");
    if (options->codec == VFILE_DIFF_CODEC_ZSTD && !VFILE_WITH_ZSTD)
        return VF_FAIL(job->error, VFILE_ERR_UNSUPPORTED, NULL, "this build of vfile lacks zstd");
    if (options->flags && options->codec > VFILE_DIFF_CODEC_NONE)
        return VF_FAIL(job->error, VFILE_ERR_ARGUMENT, NULL,
                       "a small patch is for a reader without a codec");
    if (vf_max(vfile_size(job->original), vfile_size(job->result)) > VFP_LARGEST_FILE)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL, "a file has 2^62 bytes or more");
    return VFILE_OK;
}

static vfile_status write_profile(vf_job *job, const vf_bytes *manifest)
{
    if (job->options.format != VFILE_DIFF_VFP2)
        return vf_write_vfp(job, manifest, VF_VFP_LIMITS);
    if (job->options.flags & VFILE_DIFF_SMALL)
        return vf_write_vfp_small(job, manifest);
    return vf_write_vfp2(job, manifest);
}

/* A small patch is for a reader that could not look inside compressed files. */
static vfile_status advise(vf_job *job)
{
    const vfile_diff_options *options = &job->options;
    bool have_changed = false;
    if (!options->suggests_vfp2)
        return VFILE_OK;
    if (options->format != VFILE_DIFF_VFP2 && !(options->flags & VFILE_DIFF_SMALL))
        VF_TRY(vf_streams_changed(job, &have_changed));
    *options->suggests_vfp2 = have_changed;
    return VFILE_OK;
}

vfile_status vf_write_chosen_vfp(vf_job *job, const vf_bytes *manifest)
{
    VF_TRY(check_request(job));
    VF_TRY(write_profile(job, manifest));
    VF_TRY(advise(job));
    return vf_report_progress(job, 1);
}
