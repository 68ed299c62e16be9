#include "patchr/slips.h"

#include "common/cli.h"
#include "common/fitting/fitting_report.h"
#include "common/fitting/input.h"
#include "common/output.h"
#include "patchr/recognise.h"

#define SIGNATURE_SIZE 4

static const char *path_of_input(const char *path)
{
    return input_is_standard(path) ? "/dev/stdin" : path;
}

static bool replaces(const request *r, const char *input)
{
    return !input_is_standard(r->new_path) && is_same_file(r->new_path, path_of_input(input));
}

bool slips_allow_paths(const request *r)
{
    if (!r->new_path)
        return true;
    if (output_overwrites(r->new_path, path_of_input(r->inputs.original_path)))
        return cli_fail(
            "%s: the result would overwrite bytes that have yet to be read; write it to "
            "a file first",
            input_name(r->inputs.original_path));
    if (r->lists_commands && !output_is_terminal(r->new_path) &&
        output_shares_stream(r->new_path, stdout) && output_shares_stream(r->new_path, stderr))
        return cli_fail("-a has nowhere to list, as the result goes to both standard output and "
                        "standard error");
    for (size_t i = 0; i < r->inputs.patch_count; i++) {
        const char *path = r->inputs.patch_paths[i];
        if (replaces(r, path) || output_overwrites(r->new_path, path_of_input(path)))
            return cli_fail("%s: the result would overwrite its own patch", input_name(path));
    }
    return true;
}

/* Whether the output is a patch. If the original is one of the same kind, a patch is patched. */
static bool is_output_forgotten(const request *r, const fitting *fit)
{
    if (!r->new_path || r->is_forced || replaces(r, r->inputs.original_path))
        return false;
    vfile *existing = open_to_look(r->new_path);
    vfile *original = fit->inputs[0].file;
    bool is_inside = fit->chosen.count && fit->chosen.members[0] != ITSELF;
    bool is_same_kind = !is_inside && input_starts_alike(existing, original, SIGNATURE_SIZE);
    bool is_patch = !is_same_kind && is_patch_file(existing, r->new_path);
    vfile_close(existing);
    return is_patch;
}

static bool refuse_forgotten_output(const request *r)
{
    char old_word[CLI_WORD_SIZE];
    char first_word[CLI_WORD_SIZE];
    char second_word[CLI_WORD_SIZE];
    return cli_fail(
        "%s: is a patch, and would be overwritten; you probably meant: patchr %s NEWFILE "
        "%s %s%s (or use --force)",
        r->new_path, cli_quote(old_word, r->inputs.original_path),
        cli_quote(first_word, r->new_path), cli_quote(second_word, r->inputs.patch_paths[0]),
        r->inputs.patch_count > 1 ? " ..." : "");
}

/* Other patchers take the patch first. Unless a checksum objects, that would replace the ROM. */
static bool is_patch_first(const request *r, const fitting *fit)
{
    if (r->is_forced || fit->chosen.members[0] != ITSELF ||
        proof_of(stacking_coverage(&fit->chosen)) != PROOF_NONE ||
        container_is_likely(fit->inputs[0].file))
        return false;
    vfile *existing = open_to_look(r->new_path);
    bool is_so = vfile_size(existing) > 0 &&
                 is_patch_file(fit->inputs[0].file, r->inputs.original_path) &&
                 !is_patch_file(existing, r->new_path);
    vfile_close(existing);
    return is_so;
}

static bool refuse_patch_first(const request *r)
{
    char words[3][CLI_WORD_SIZE];
    return cli_fail("%s: is a patch, and its patched copy would replace %s; you probably meant: "
                    "patchr %s NEWFILE %s %s%s (or use --force)",
                    input_name(r->inputs.original_path), r->new_path,
                    cli_quote(words[0], r->new_path), cli_quote(words[1], r->inputs.original_path),
                    cli_quote(words[2], r->inputs.patch_paths[0]),
                    r->inputs.patch_count > 1 ? " ..." : "");
}

bool slips_allow_output(const request *r, const fitting *fit)
{
    size_t member = fit->chosen.members[0];
    if (is_output_forgotten(r, fit))
        return refuse_forgotten_output(r);
    if (is_patch_first(r, fit))
        return refuse_patch_first(r);
    if (member == ITSELF || r->is_forced || !replaces(r, r->inputs.original_path))
        return true;
    return cli_fail(
        "%s: the archive would be replaced by the patched %s alone; name another output "
        "(or use --force)",
        r->new_path, candidates_name(&fit->inputs[0], member));
}

bool slips_explain(const request *r, const fitting *fit)
{
    const char *first_patch = r->inputs.patch_paths[0];
    bool is_missing = fit->input_count == 1 && fit->error.status == VFILE_ERR_NOT_FOUND;
    bool is_unknown = fit->input_count > 1 && fit->error.status == VFILE_ERR_UNKNOWN_FORMAT &&
                      !is_patch_file(fit->inputs[1].file, first_patch);
    if (is_missing || is_unknown) {
        const char *old_path = r->inputs.original_path;
        const char *misplaced = is_patch_file(fit->inputs[0].file, old_path) ? input_name(old_path)
                                : r->new_path && is_patch_at(r->new_path)    ? r->new_path
                                                                             : NULL;
        if (misplaced)
            return cli_fail(
                "the arguments look swapped: %s is a patch, and %s is not; the patch goes last",
                misplaced, input_name(first_patch));
    }
    /* Without the patch in the output's place, the next one may well not fit. */
    if (fit->error.status == VFILE_ERR_WRONG_ORIGINAL && is_output_forgotten(r, fit))
        return refuse_forgotten_output(r);
    return fitting_explain(fit);
}

bool slips_refuse_terminal(const request *r)
{
    char old_word[CLI_WORD_SIZE];
    char patch_word[CLI_WORD_SIZE];
    return cli_fail(
        "the result is binary, and would go to a terminal; name a file: patchr %s NEWFILE "
        "%s%s (or use --force)",
        cli_quote(old_word, r->inputs.original_path),
        cli_quote(patch_word, r->inputs.patch_paths[0]), r->inputs.patch_count > 1 ? " ..." : "");
}
