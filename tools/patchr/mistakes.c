#include "patchr/mistakes.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/recognise.h"
#include "platform/file.h"
#include "platform/process/destination.h"

#include <string.h>

#define COMMAND_SIZE ((size_t)4 * CLI_WORD_SIZE)

static const char *path_of_input(const char *path)
{
    return input_is_standard(path) ? "/dev/stdin" : path;
}

static bool replaces(const request *r, const char *input)
{
    return !input_is_standard(r->new_path) && vf_is_same_storage(r->new_path, path_of_input(input));
}

static bool destroys(const request *r, const char *input)
{
    return replaces(r, input) || vf_destination_overwrites(r->new_path, path_of_input(input));
}

static const char *signature_of(char room[VF_PATH_SIZE], const char *path)
{
    (void)snprintf(room, VF_PATH_SIZE, "%s.sig", path);
    return room;
}

bool mistakes_allow_paths(const request *r)
{
    if (!r->new_path)
        return true;
    if (vf_destination_overwrites(r->new_path, path_of_input(r->inputs.original_path)))
        return cli_fail(
            "%s: the result would overwrite bytes that have yet to be read; write it to "
            "a file first",
            input_name(r->inputs.original_path));
    if (r->lists_commands && !vf_destination_is_terminal(r->new_path) &&
        vf_destination_shares_stream(r->new_path, stdout) &&
        vf_destination_shares_stream(r->new_path, stderr))
        return cli_fail("-a has nowhere to list, as the result goes to both standard output and "
                        "standard error");
    for (size_t i = 0; i < r->inputs.patch_count; i++) {
        const char *path = r->inputs.patch_paths[i];
        char signature[VF_PATH_SIZE];
        if (destroys(r, path))
            return cli_fail("%s: the result would overwrite its own patch", input_name(path));
        if (r->key_count && destroys(r, signature_of(signature, path)))
            return cli_fail("%s: the result would overwrite its patch's signature", signature);
    }
    for (size_t i = 0; i < r->key_count; i++)
        if (destroys(r, r->key_paths[i]))
            return cli_fail("%s: the result would overwrite a key", input_name(r->key_paths[i]));
    return true;
}

/* With keys, no patch may be parsed before it is verified, so its signature has to tell. */
static bool has_signature(const char *path)
{
    char signature[VF_PATH_SIZE];
    return vf_is_same_storage(signature_of(signature, path), signature);
}

/* Whether the output is a patch. If the original is one of the same kind, a patch is patched. */
static bool is_output_forgotten(const request *r, const fitting *fit)
{
    if (!r->new_path || r->is_forced || replaces(r, r->inputs.original_path))
        return false;
    if (r->inputs.keys)
        return vf_is_same_storage(r->new_path, r->new_path) && has_signature(r->new_path);
    const vfile_fit_input *original = fitting_input(fit, 0);
    vfile *existing = open_to_look(r->new_path);
    bool is_patch = patch_format(existing) &&
                    (original->member || strcmp(input_identity(existing).format,
                                                input_identity(original->file).format) != 0);
    vfile_close(existing);
    return is_patch;
}

/* The command that was probably meant. `patch` is one that lies in the wrong place, or NULL. */
static const char *right_command(char room[COMMAND_SIZE], const request *r, const char *original,
                                 const char *patch)
{
    char words[3][CLI_WORD_SIZE];
    (void)snprintf(room, COMMAND_SIZE, "patchr %s NEWFILE %s%s%s%s (or use --force)",
                   cli_quote(words[0], original), patch ? cli_quote(words[1], patch) : "",
                   patch ? " " : "", cli_quote(words[2], r->inputs.patch_paths[0]),
                   r->inputs.patch_count > 1 ? " ..." : "");
    return room;
}

static bool refuse_forgotten_output(const request *r)
{
    char room[COMMAND_SIZE];
    return cli_fail("%s: is a patch, and would be overwritten; you probably meant: %s", r->new_path,
                    right_command(room, r, r->inputs.original_path, r->new_path));
}

/* Other patchers take the patch first. Unless a checksum objects, that would replace the ROM. */
static bool is_patch_first(const request *r, const fitting *fit)
{
    const vfile_fit_input *original = fitting_input(fit, 0);
    if (r->is_forced || original->member || fitting_checks(fit))
        return false;
    vfile *existing = open_to_look(r->new_path);
    bool is_so = vfile_size(existing) > 0 &&
                 (r->inputs.keys ? has_signature(r->inputs.original_path) &&
                                       !replaces(r, r->inputs.original_path)
                                 : !is_packed(input_identity(original->file)) &&
                                       patch_format(original->file) && !patch_format(existing));
    vfile_close(existing);
    return is_so;
}

bool mistakes_allow_output(const request *r, const fitting *fit)
{
    char room[COMMAND_SIZE];
    const char *member = fitting_input(fit, 0)->member;
    if (is_output_forgotten(r, fit))
        return refuse_forgotten_output(r);
    if (is_patch_first(r, fit))
        return cli_fail(
            "%s: is a patch, and its patched copy would replace %s; you probably meant: %s",
            input_name(r->inputs.original_path), r->new_path,
            right_command(room, r, r->new_path, r->inputs.original_path));
    if (!member || r->is_forced || !replaces(r, r->inputs.original_path))
        return true;
    return cli_fail(
        "%s: the archive would be replaced by the patched %s alone; name another output "
        "(or use --force)",
        r->new_path, member);
}

bool mistakes_explain(const request *r, const fitting *fit)
{
    const char *first_patch = r->inputs.patch_paths[0];
    bool is_missing = fit->input_count == 1 && fit->error.status == VFILE_ERR_NOT_FOUND;
    bool is_unknown = fit->input_count > 1 && fit->error.status == VFILE_ERR_UNKNOWN_FORMAT &&
                      !patch_format(fitting_input(fit, 1)->file);
    if (!r->inputs.keys && (is_missing || is_unknown)) {
        const char *old_path = r->inputs.original_path;
        const char *misplaced = patch_format(fitting_input(fit, 0)->file) ? input_name(old_path)
                                : r->new_path && is_patch_at(r->new_path) ? r->new_path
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

bool mistakes_refuse_terminal(const request *r)
{
    char room[COMMAND_SIZE];
    return cli_fail("the result is binary, and would go to a terminal; name a file: %s",
                    right_command(room, r, r->inputs.original_path, NULL));
}
