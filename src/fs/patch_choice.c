/* Choosing the patch for a name. */
#include "format/detect.h"
#include "fs/lookup.h"
#include "fs/patch_names.h"
#include "fs/search_path.h"
#include "fs/verdict.h"
#include "overlay/overlay.h"
#include "source/file_source.h"

#if VFILE_WITH_FS

typedef struct search {
    vf_found named;
    vf_array candidates;
    unsigned numbered_count; /* of soft patches that follow the first */
    vfile_options overlay_options;
    vfile_options patch_options;
    vfile *file;    /* the original, and then each result in turn */
    uint64_t stamp; /* of all that `file` is made from */
    vfile_fs_choice choice;
} search;

static vfile_status identify(const search *s, vf_candidate candidate, const vf_format *format,
                             vfile *result, vfile_error *failure)
{
    const vf_overlay *overlay = (const vf_overlay *)result;
    bool can_check = overlay->checksums.present || overlay->coverage & VFILE_COVERS_RESULT;
    if (candidate.is_soft && !can_check && !vf_is_likely_rom(s->named))
        return VF_WRONG_ORIGINAL(failure, s->file, overlay->patch,
                                 "another file of this stem is more likely to be the ROM");
    /* There is nothing to choose between, and no wrong byte can be served. */
    if (format->checks_reads && can_check && !candidate.is_soft &&
        s->candidates.count + s->numbered_count == 1)
        return VFILE_OK;
    return vf_overlay_identify_original(result, failure);
}

/* Fails into `failure`, also when it is only the original that does not match. */
static vfile_status apply(search *s, vf_candidate candidate, vfile *patch, bool is_known_to_fit,
                          vfile_error *failure)
{
    const vf_format *format;
    if (!is_known_to_fit)
        VF_TRY(vf_run_pass(patch, vf_verify, NULL, false, failure)); /* a ZIP layer's CRC */
    VF_TRY(vf_detect_format(patch, &format, failure));
    vfile *result = vf_open_as(format, s->file, patch, s->overlay_options, failure);
    if (result && !is_known_to_fit)
        result = vf_opened(result, identify(s, candidate, format, result, failure));
    if (!result)
        return failure->status;
    vfile_close(s->file);
    s->file = result;
    *failure = (vfile_error){VFILE_OK, ""};
    return VFILE_OK;
}

/* Leaves its outcome in the choice's reason. */
static vfile_status try_patch(search *s, vf_candidate candidate)
{
    vfile_error *outcome = &s->choice.reason;
    vfile *patch = vf_fs_open_found(candidate.patch, &s->patch_options, outcome);
    if (!patch)
        return outcome->status;
    vf_trial trial = {candidate.patch, s->named.member,
                      vf_stamp_add(vf_stamp_add(s->stamp, (uintptr_t)candidate.patch.member),
                                   vf_file_stamp(patch))};
    bool is_known = vf_verdict_recall(&trial, outcome);
    if (!is_known || outcome->status == VFILE_OK)
        outcome->status = apply(s, candidate, patch, is_known, outcome);
    vfile_close(patch);
    if (!is_known && (outcome->status == VFILE_OK || outcome->status == VFILE_ERR_WRONG_ORIGINAL))
        vf_verdict_remember(&trial, outcome);
    if (outcome->status == VFILE_OK)
        s->stamp = trial.stamp;
    return outcome->status;
}

static vfile_status try_patches(search *s, vfile_error *error)
{
    const vf_candidate *candidates = s->candidates.items;
    /* A layer that is added later may bring a rival, or replace the file behind a link. */
    s->stamp = vf_stamp_add(vf_file_stamp(s->file), s->named.layer->fs->layer_count);
    for (size_t i = 0; i < s->candidates.count && !s->choice.patch; i++) {
        vfile_status status = try_patch(s, candidates[i]);
        if (status == VFILE_OK)
            s->choice.patch = vf_found_name(candidates[i].patch);
        else if (status != VFILE_ERR_WRONG_ORIGINAL)
            return vf_forward(error, &s->choice.reason);
    }
    /* Half a stack of patches is nothing that anybody asked for. */
    for (unsigned number = 1; s->choice.patch && number <= s->numbered_count; number++) {
        if (try_patch(s, (vf_candidate){vf_find_numbered_patch(s->named, number), false}) !=
            VFILE_OK) {
            s->choice.patch = NULL;
            return vf_forward(error, &s->choice.reason);
        }
    }
    return VFILE_OK;
}

/* Any of the handles may inflate, and together they must keep to the budget. Returns the options
 * for the original. */
static vfile_options share_budget(search *s, vfile_options options)
{
    if (s->candidates.count == 0)
        return options;
    while (s->numbered_count < VF_MAX_DEPTH &&
           vf_find_numbered_patch(s->named, s->numbered_count + 1).member)
        s->numbered_count++;
    size_t whole = options.cache_bytes;
    s->overlay_options = s->patch_options = options;
    s->overlay_options.cache_bytes = whole / 2 / (s->numbered_count + 1);
    s->patch_options.cache_bytes = whole / 8 / (s->numbered_count + 1);
    options.cache_bytes -= whole / 2 + whole / 8;
    return options;
}

static vfile *open_and_patch(search *s, vfile_fs_choice *choice, vfile_error *error)
{
    vfile_options options = share_budget(s, s->named.layer->fs->options);
    s->file = vf_fs_open_found(s->named, &options, error);
    if (!s->file)
        return NULL;
    if (choice)
        vf_report(&s->choice.reason, VFILE_ERR_NOT_FOUND, vf_found_name(s->named), "has no patch");
    vfile_status status = try_patches(s, error);
    if (choice)
        *choice = s->choice;
    return vf_opened(s->file, status);
}

vfile *vfile_fs_open(const vfile_fs *fs, const char *name, vfile_fs_choice *choice,
                     vfile_error *error)
{
    if (!fs || !name)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    search s = {.named = vf_fs_find(fs, name, 0)};
    if (!s.named.member || vf_is_hidden_patch(s.named))
        return vf_opened(NULL, vf_fs_fail_missing(fs, name, error));
    vfile *file = vf_find_candidates(s.named, &s.candidates, error) == VFILE_OK
                      ? open_and_patch(&s, choice, error)
                      : NULL;
    vf_array_free(&s.candidates, &fs->options.allocator);
    return file;
}

#endif
