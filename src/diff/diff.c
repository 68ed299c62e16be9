/* vfile_diff(): checks its arguments, brings both files into memory and picks a writer. This
 * library knows handles only through the public functions. */
#include "diff/vfp_choice.h"
#include "diff/write/writers.h"

#define LARGEST_INPUT ((uint64_t)INT32_MAX)
#define PATR_FLAGS                                                                                 \
    (VFILE_DIFF_MIX_STREAMS | VFILE_DIFF_STORE_CTRL | VFILE_DIFF_NO_TRAILER | VFILE_DIFF_SMALL)

static vfile_status (*const writers[])(vf_job *) = {
    [VFILE_DIFF_PATR] = vf_write_patr,     [VFILE_DIFF_ZPF] = vf_write_zpf,
    [VFILE_DIFF_ZPF100] = vf_write_zpf100, [VFILE_DIFF_IPS] = vf_write_ips,
    [VFILE_DIFF_BPS] = vf_write_bps,
};

static vfile_status check_options(const vfile_diff_options *options, vfile_error *error)
{
    if ((unsigned)options->format > VFILE_DIFF_VFP2 || options->flags & ~PATR_FLAGS)
        return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "unknown format or flag");
    if (options->format >= VFILE_DIFF_VFP) /* its writer checks the rest */
        return VFILE_OK;
    if (options->codec || options->level)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL, "a codec or a level is for VFP only");
    if (options->flags && options->format != VFILE_DIFF_PATR)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL,
                       "these flags are for the PatchR format only");
    if (options->flags & VFILE_DIFF_SMALL && options->flags & VFILE_DIFF_NO_TRAILER)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL,
                       "a small patch needs its trailer, which records the window");
    return VFILE_OK;
}

static vfile_status load_and_write(vf_job *job, vfile *original, vfile *result)
{
    uint64_t larger = vf_max(vfile_size(original), vfile_size(result));
    if (larger > LARGEST_INPUT)
        return VF_FAIL(job->error, VFILE_ERR_LIMIT, NULL,
                       "the %s file is too large: expected at most %" PRIu64
                       " bytes (2 GiB - 1), found %" PRIu64 "; the VFP format takes any size",
                       larger == vfile_size(original) ? "old" : "new", LARGEST_INPUT, larger);
    void *copies[2] = {NULL, NULL};
    vfile_status status = vf_job_load(job, original, &job->old, &copies[0]);
    if (status == VFILE_OK)
        status = vf_job_load(job, result, &job->new, &copies[1]);
    if (status == VFILE_OK)
        status = writers[job->options.format](job);
    vf_release(&job->allocator, copies[0]);
    vf_release(&job->allocator, copies[1]);
    return status == VFILE_OK ? vf_report_progress(job, 1) : status;
}

static vfile_status write_between_roms(vf_job *job, vfile *original, vfile *result,
                                       const vfile_options *reading)
{
    vfile_error failure;
    vfile *old_rom = vfile_open_n64_rom(original, reading, &failure);
    vfile *new_rom = old_rom ? vfile_open_n64_rom(result, reading, &failure) : NULL;
    vfile_status status =
        new_rom ? load_and_write(job, old_rom, new_rom) : vf_forward(job->error, &failure);
    vfile_close(old_rom);
    vfile_close(new_rom);
    return status;
}

vfile_status vfile_diff(vfile *original, vfile *result, const vfile_sink *sink,
                        const vfile_diff_options *options, vfile_error *error)
{
    vf_job job;
    if (!original || !result)
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_job_start(&job, sink, options, error));
    job.original = original;
    job.result = result;
    vfile_status status = check_options(&job.options, error);
    if (status == VFILE_OK && job.options.format >= VFILE_DIFF_VFP)
        status = vf_write_chosen_vfp(&job, NULL);
    else if (status == VFILE_OK)
        status = job.options.format == VFILE_DIFF_ZPF
                     ? write_between_roms(&job, original, result, &job.reading)
                     : load_and_write(&job, original, result);
    vf_job_end(&job);
    return status;
}
