/* Choosing the patch for a name. */
#include "cache/shares.h"
#include "fs/lookup.h"
#include "fs/patch_names.h"
#include "fs/verdict.h"
#include "identify/archive_test.h"
#include "identify/detect.h"
#include "identify/names.h"
#include "identify/rom_form.h"
#include "n64/byte_order.h"
#include "source/file_source.h"

#if VFILE_WITH_FS

typedef struct search {
    vf_found named;
    vf_array candidates;
    unsigned numbered_count; /* of soft patches that follow the first */
    vfile_options overlay_options;
    vfile_options patch_options;
    vfile *original;

    /* One try, with the original in one form. */
    size_t form;    /* as in vf_trial */
    vfile *file;    /* the original, and then each result in turn */
    uint64_t stamp; /* of all that `file` is made from */
    vf_proof proof; /* the best among its patches */
    vfile_fs_choice choice;
} search;

static bool fits_forms(const search *s)
{
    return s->named.layer->fs->options.flags & VFILE_FS_SOFT_PATCH;
}

/* Whether there is nothing to choose between: neither patches, nor files, nor forms. */
static bool is_only_choice(const search *s, vf_candidate candidate)
{
    return !candidate.is_soft && s->candidates.count + s->numbered_count == 1 && !s->form &&
           !(fits_forms(s) &&
             (vf_likely_header(s->original) || vf_n64_order_of(s->original) != VF_NOT_N64));
}

static vfile_status check_fit(const search *s, vf_candidate candidate, const vf_format *format,
                              vfile *result, vfile_error *failure)
{
    const vf_overlay *overlay = (const vf_overlay *)result;
    bool can_check = overlay->checksums.present || overlay->coverage & VFILE_COVERS_RESULT;
    if (candidate.is_soft && !can_check && !vf_is_likely_rom(s->named))
        return VF_WRONG_ORIGINAL(failure, s->file, overlay->patch,
                                 "another file of this stem is more likely to be the ROM");
    if (format->checks_reads && can_check && !overlay->needs_pass && is_only_choice(s, candidate))
        return VFILE_OK; /* no wrong byte can be served, so the pass is spared */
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
        result = vf_opened(result, check_fit(s, candidate, format, result, failure));
    if (!result)
        return failure->status;
    vfile_close(s->file);
    s->file = result;
    s->proof = vf_proof_of(result) > s->proof ? vf_proof_of(result) : s->proof;
    *failure = (vfile_error){VFILE_OK, ""};
    return VFILE_OK;
}

/* Leaves its outcome in the choice's reason. */
static vfile_status try_patch(search *s, vf_candidate candidate)
{
    vfile_error *outcome = &s->choice.reason;
    vfile *patch = vf_fs_open_patch(candidate.patch, &s->patch_options, outcome);
    if (!patch)
        return outcome->status;
    vf_trial trial = {candidate.patch, s->named.member, s->form,
                      vf_stamp_add(vf_stamp_add(s->stamp, (uintptr_t)candidate.patch.member),
                                   vf_file_stamp(patch))};
    bool is_known = vf_verdict_recall(&trial, outcome);
    if (!is_known || outcome->status == VFILE_OK)
        outcome->status = apply(s, candidate, patch, is_known, outcome);
    vfile_close(patch);
    /* A shared mapping may still be writing a recent file without moving its stamp. */
    if (!is_known && !vf_file_is_recent(s->original) &&
        (outcome->status == VFILE_OK || outcome->status == VFILE_ERR_WRONG_ORIGINAL))
        vf_verdict_remember(&trial, outcome);
    if (outcome->status == VFILE_OK)
        s->stamp = trial.stamp;
    return outcome->status;
}

static vfile_status try_patches(search *s, vfile_error *error)
{
    const vf_candidate *candidates = s->candidates.items;
    /* A layer that is added later may bring a rival, or replace the file behind a link. */
    s->stamp = vf_stamp_add(vf_file_stamp(s->original), s->named.layer->fs->layer_count);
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

/* Replaces a try that failed by the first whose checks call for another form of the original. */
static vfile_status try_other_forms(search *s, vfile_status status, vfile_error *error)
{
    vf_rom_forms forms;
    const char *name = vf_found_name(s->named);
    VF_TRY(vf_other_forms(s->original, name, &forms, error));
    for (size_t i = 0; i < forms.count; i++) {
        search other = *s;
        vfile_error failure;
        other.form = i + 1;
        other.proof = VF_PROOF_NONE;
        other.file = vf_form_open(s->original, forms.items[i], &failure);
        vfile_status outcome = other.file ? try_patches(&other, &failure) : failure.status;
        if (other.choice.patch && other.proof >= VF_PROOF_SAMPLE) {
            vfile_close(s->file);
            *s = other;
            vf_form_announce(s->original, forms.items[i], name, &s->choice.reason);
            return VFILE_OK;
        }
        vfile_close(other.file);
        if (vf_is_fault(outcome))
            return vf_forward(error, &failure);
    }
    return status;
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
    size_t engines = vf_share_of(options.cache_bytes, VF_SHARE_NAMED_ENGINES);
    size_t patches = vf_share_of(options.cache_bytes, VF_SHARE_NAMED_PATCHES);
    s->overlay_options = s->patch_options = options;
    if (options.flags & VFILE_FS_KEEP_EDITS)
        s->overlay_options.flags &= ~VFILE_ANY_ORIGINAL;
    s->overlay_options.cache_bytes = engines / (s->numbered_count + 1);
    s->patch_options.cache_bytes = patches / (s->numbered_count + 1);
    options.cache_bytes -= engines + patches;
    return options;
}

static vfile *open_and_patch(search *s, vfile_fs_choice *choice, vfile_error *error)
{
    vfile_options options = share_budget(s, s->named.layer->fs->options);
    s->original = vf_fs_open_found(s->named, &options, error);
    if (!s->original)
        return NULL;
    s->file = vf_retain(s->original);
    if (choice)
        vf_report(&s->choice.reason, VFILE_ERR_NOT_FOUND, vf_found_name(s->named), "has no patch");
    vfile_status status = try_patches(s, error);
    if (fits_forms(s) && s->choice.reason.status == VFILE_ERR_WRONG_ORIGINAL)
        status = try_other_forms(s, status, error);
    vfile_close(s->original);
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

/* ---- Why a patch does nothing ---- */

/* Of the files that a patch may be for, `outcome` keeps the one that is most worth telling of. */
static void audit_file(vf_found file, vfile_error *outcome)
{
    if (!file.member || outcome->status == VFILE_OK || !vf_fs_follow(file.layer->fs, file).member)
        return;
    vfile_error failure;
    vfile_fs_choice choice = {0};
    vfile *opened = vfile_fs_open(file.layer->fs, vf_found_name(file), &choice, &failure);
    const vf_format *format = choice.patch ? vf_format_named(choice.patch, false) : NULL;
    if (opened && format && format->checks_reads)
        opened = vf_opened(opened, vfile_verify(opened, &failure));
    if (!opened) {
        choice.reason = failure;
        choice.reason.status = VFILE_ERR_IO;
    } else if (choice.reason.status == VFILE_ERR_NOT_FOUND) {
        (void)VF_FAIL(&choice.reason, VFILE_ERR_ARGUMENT, NULL,
                      "its number or its extension is not one that is looked for");
    }
    if (choice.reason.status == VFILE_OK || outcome->status == VFILE_ERR_NOT_FOUND ||
        outcome->status == VFILE_ERR_ARGUMENT)
        *outcome = choice.reason;
    vfile_close(opened);
}

vfile_status vfile_fs_audit(const vfile_fs *fs, const char *patch, const char **sibling,
                            vfile_error *error)
{
    if (!fs || !patch || !sibling)
        return VF_NULL_ARGUMENT(error);
    *sibling = NULL;
    vf_found found = vf_fs_find(fs, patch, 0);
    if (!found.member || !vf_format_named(patch, true) || vf_is_resource_fork(patch))
        return VFILE_OK;
    vfile_error outcome;
    char stem[VF_MAX_NAME + 1];
    vf_print(stem, vf_min_size(vf_stem_length(patch) + 1, sizeof stem), "%s", patch);
    (void)VF_FAIL(&outcome, VFILE_ERR_NOT_FOUND, NULL, "no layer has a file %s", stem);
    audit_file(vf_file_of_stem(found, false), &outcome);
    audit_file(vf_file_of_stem(found, true), &outcome);
    vf_siblings siblings;
    vf_siblings_start(&siblings, found);
    for (vf_found file; (file = vf_siblings_next(&siblings)).member;) {
        if (fs->options.flags & VFILE_FS_SOFT_PATCH)
            audit_file(file, &outcome);
        else if (!*sibling && vf_is_likely_rom(file))
            *sibling = vf_found_name(file);
    }
    return outcome.status == VFILE_OK ? VFILE_OK : vf_forward(error, &outcome);
}

#endif
