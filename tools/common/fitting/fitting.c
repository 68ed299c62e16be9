#include "common/fitting/fitting.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/unpacker.h"
#include "common/json.h"
#include "common/progress.h"
#include "common/trust.h"
#include "platform/process/destination.h"

#include <string.h>

/* A BPS copies from all over its original, and going back in a deflated one is costly. */
#define ORIGINAL_CACHE_BYTES ((size_t)40 << 20)
/* A VCDIFF builds whole windows, and would do so again and again for a patch above it that copies
 * from all over its result. */
#define WINDOW_CACHE_BYTES ((size_t)256 << 20)

#define COPIER_HEADER 512U
#define ROM_UNIT 1024U /* a ROM without a header has a whole number of these */

/* All of a signed patch is checked at once, before anything is made of it. */
static vfile *open_input(fitting *self, const char *path, const vfile_keys *keys)
{
    vfile *file = trust_open(path, keys, &self->request.options, &self->error);
    if (!file || !keys || vfile_verify(file, &self->error) == VFILE_OK)
        return file;
    vfile_close(file);
    return NULL;
}

static bool add_original(fitting *self)
{
    const fitting_request *r = &self->request;
    const char *path = r->original_path;
    const vfile_keys *keys = NULL;
    for (size_t i = 0; path && r->keys && i < r->patch_count; i++)
        if (vf_is_same_storage(path,
                               r->patch_paths[i])) { /* one archive holds the ROM and its patch */
            path = r->patch_paths[i];
            keys = r->keys;
        }
    vfile *file = path ? open_input(self, path, keys) : NULL;
    vfile_options options = r->options;
    vfile_fit_callbacks callbacks = unpacker_callbacks;
    options.cache_bytes = ORIGINAL_CACHE_BYTES;
    callbacks.progress = progress_report;
    if (file || !path)
        self->fit = vfile_fit_create(file, &callbacks, &options, &self->error);
    vfile_close(file);
    return self->fit != NULL;
}

static bool add_patch(fitting *self, size_t number)
{
    const fitting_request *r = &self->request;
    vfile_options options = r->options;
    vfile *file = open_input(self, r->patch_paths[number], r->keys);
    vfile_identity lower = input_identity(number + 1 < r->patch_count ? file : NULL);
    if (is_packed(lower) || strcmp(lower.format, "VCDIFF") == 0)
        options.cache_bytes = WINDOW_CACHE_BYTES;
    bool is_added =
        file && vfile_fit_add_patch(self->fit, file, &options, &self->error) == VFILE_OK;
    vfile_close(file);
    return is_added;
}

bool fitting_start(fitting *self, const fitting_request *request)
{
    *self = (fitting){.request = *request};
    for (; self->input_count <= request->patch_count; self->input_count++)
        if (!(self->input_count ? add_patch(self, self->input_count - 1) : add_original(self)))
            return false;
    for (size_t i = 0; i < request->member_name_count; i++) {
        vfile_status status = vfile_fit_choose(self->fit, request->member_names[i], &self->error);
        if (status == VFILE_ERR_NOT_FOUND)
            self->missing_member = request->member_names[i];
        if (status != VFILE_OK)
            return false;
    }
    return true;
}

bool fitting_open(fitting *self, uint32_t flags)
{
    vfile_close(self->result);
    progress_start();
    self->result = vfile_fit_open(self->fit, flags | self->request.header, &self->error);
    progress_clear();
    self->is_forced = flags & VFILE_FIT_FORCE;
    return self->result != NULL;
}

void fitting_close(fitting *self)
{
    vfile_close(self->result);
    vfile_fit_close(self->fit);
}

const char *fitting_name(const fitting *self, size_t input)
{
    return input_name(input ? self->request.patch_paths[input - 1] : self->request.original_path);
}

size_t fitting_undecided(const fitting *self)
{
    for (size_t i = 0; i < self->input_count; i++)
        if (fitting_input(self, i)->is_undecided)
            return i;
    return SIZE_MAX;
}

uint32_t fitting_checks(const fitting *self)
{
    uint32_t coverage = 0;
    for (size_t i = 1; i < self->input_count; i++)
        coverage |= vfile_coverage(fitting_input(self, i)->layer);
    return coverage & ~VFILE_COVERS_PATCH;
}

/* ---- After a success ---- */

/* Where no patch can tell the form that it expects, only the user can. */
static void hint_at_forms(const fitting *self, vfile *original, const char *name)
{
    vfile_identity before = input_identity(original);
    vfile_identity after = input_identity(self->result);
    if (before.kind == VFILE_KIND_ARCHIVE && !before.has_checksums)
        cli_note("warning: %s: patched the archive's own bytes, and no checksum can tell if that "
                 "was meant; for a file inside it, use --member NAME",
                 name);
    else if (before.header_size)
        cli_note("%s: seems to have a %u-byte header, and the patch cannot tell whether it expects "
                 "one; if the result does not work, try --header skip (--header add is for the "
                 "opposite case)",
                 name, (unsigned)before.header_size);
    else if (vfile_size(original) % ROM_UNIT == 0 && after.header_size == COPIER_HEADER)
        cli_note("%s: has no header, but the result's size suggests that the patch expects one; if "
                 "the result does not work, try --header add",
                 name);
    else if (is_swapped(after))
        cli_note(
            "warning: %s: has the N64 byte order of %s files, and the patch cannot tell which "
            "it expects; nearly all expect .z64, so convert the ROM if the result does not work",
            name, after.byte_order);
}

/* Once the checksums have failed, they cannot tell the form either. */
static void hint_at_forced_forms(vfile_identity original, const char *name)
{
    if (original.header_size)
        cli_note("%s: seems to have a header; if the result does not work, add --header skip",
                 name);
    else if (is_swapped(original))
        cli_note("warning: %s: has the N64 byte order of %s files, and nearly all patches expect "
                 ".z64; convert the ROM if the result does not work",
                 name, original.byte_order);
}

/* A .Z file has not even an end mark, so one that is cut short unpacks without a fault. */
static void warn_of_unchecked_packing(const fitting *self)
{
    vfile_identity packing = input_identity(fitting_input(self, 0)->file);
    if (packing.kind == VFILE_KIND_COMPRESSED && !packing.has_checksums &&
        !(fitting_checks(self) & (VFILE_COVERS_ORIGINAL | VFILE_COVERS_RESULT)))
        cli_note("warning: %s: is %s without a checksum, and the patch has none for it either, so "
                 "damage or a missing end may go unnoticed",
                 fitting_name(self, 0), packing.description);
}

void fitting_announce(const fitting *self)
{
    const vfile_fit_input *original = fitting_input(self, 0);
    const char *name = original->member ? original->member : fitting_name(self, 0);
    for (size_t i = 0; i < self->input_count; i++) {
        const vfile_fit_input *input = fitting_input(self, i);
        if (input->member && !input->is_settled && (i == 0 || input->likely_count > 1))
            cli_note("%s: using %s%s", fitting_name(self, i), input->member,
                     input->likely_count > 1 ? ", the one that fits" : " from inside it");
    }
    if (original->member)
        warn_of_unchecked_packing(self);
    if (original->note)
        cli_note("%s", original->note);
    if (self->request.header == HEADER_SKIP && vfile_size(original->chosen) % ROM_UNIT == 0)
        cli_note("warning: %s: seems to have no header, so --header skip may have cut off %u bytes "
                 "of the ROM",
                 name, (unsigned)(vfile_size(original->chosen) - vfile_size(original->layer)));
    if (self->is_forced)
        cli_note("warning: %s; applied all the same", self->error.message);
    for (size_t i = 1; i < self->input_count; i++) {
        const char *warning = vfile_warning(fitting_input(self, i)->layer);
        if (warning && warning != vfile_warning(fitting_input(self, i - 1)->layer))
            cli_note("warning: %s%s: %s", i > 1 ? "the input of " : "",
                     i > 1 ? fitting_name(self, i) : name, warning);
    }
    if (self->request.header == HEADER_AS_IS && self->is_forced)
        hint_at_forced_forms(input_identity(original->layer), name);
    else if (self->request.header == HEADER_AS_IS && !fitting_checks(self))
        hint_at_forms(self, original->layer, name);
}

/* ---- After a failure ---- */

static void list_members(const fitting *self, size_t input, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const char *member = fitting_input(self, input)->members[i];
        cli_print_line(stderr, "  %s", member);
        if (!json_is_on())
            continue;
        json_begin("member");
        json_text("archive", fitting_name(self, input));
        json_text("name", member);
        json_end();
    }
}

static void explain_missing_member(const fitting *self)
{
    bool has_archive = false;
    for (size_t i = 0; i < self->input_count; i++) {
        const vfile_fit_input *input = fitting_input(self, i);
        if (!input->members || input->is_settled)
            continue;
        has_archive = true;
        cli_note("%s: has no member %s; it holds:", fitting_name(self, i), self->missing_member);
        list_members(self, i, input->member_count);
    }
    if (!has_archive)
        cli_note("--member %s: there is no archive left to take it from", self->missing_member);
}

static void explain_choice(const fitting *self, size_t undecided)
{
    const vfile_fit_input *input = fitting_input(self, undecided);
    bool are_several_possible = self->error.status == VFILE_ERR_ARGUMENT;
    cli_note("%s%s", self->error.message,
             are_several_possible ? "; choose one with --member NAME:" : "");
    if (!are_several_possible)
        cli_note("%s: none of the %s inside fits; to try just one, use --member NAME:",
                 fitting_name(self, undecided), undecided ? "patches" : "files");
    list_members(self, undecided, input->likely_count);
    if (input->is_guess)
        cli_note("none of these looks like a ROM; an archive among them must be unpacked first");
}

const char *fitting_size_hint(const vfile_error *error)
{
    /* Fixed limits have the same status, and an audit hides it, so only the words tell these from
     * them. */
    static const char *const size_limits[] = {"the result is too large",
                                              "ROM is too large:", "patch inside is too large",
                                              "unpacks to more than", "bytes, like a zlib bomb"};
    for (size_t i = 0; i < CLI_COUNT(size_limits); i++)
        if (strstr(error->message, size_limits[i]))
            return "; raise --size-limit to allow it";
    return "";
}

/* The option that gets past the failure, in words to end its message with; or "". */
static const char *way_out(const fitting *self)
{
    for (size_t i = 1; self->error.status == VFILE_ERR_ARGUMENT && i < self->input_count; i++)
        if (fitting_input(self, i)->has_players && !self->request.options.player)
            return " (use --player)";
    return fitting_size_hint(&self->error);
}

bool fitting_explain(const fitting *self)
{
    size_t undecided = fitting_undecided(self);
    if (self->missing_member)
        explain_missing_member(self);
    else if (undecided != SIZE_MAX)
        explain_choice(self, undecided);
    else
        cli_note("%s%s", self->error.message, way_out(self));
    if (json_begin_outcome(false, self->error.message)) {
        json_status(self->error.status);
        json_end();
    }
    return false;
}
