#include "common/fitting/fitting_report.h"

#include "common/cli.h"
#include "common/fitting/input.h"

static const char *original_name(const fitting *self)
{
    return candidates_name(&self->inputs[0], self->chosen.members[0]);
}

static void announce_members(const fitting *self)
{
    for (size_t i = 0; i < self->input_count; i++) {
        const candidates *input = &self->inputs[i];
        size_t member = self->chosen.members[i];
        if (member != ITSELF && input->pinned == ITSELF && (i == 0 || input->likely_count > 1))
            cli_note("%s: using %s%s", input->name, candidates_name(input, member),
                     input->likely_count > 1 ? ", the one that fits" : " from inside it");
    }
}

static void announce_form(const fitting *self)
{
    rom_form form = self->chosen.form;
    const char *name = original_name(self);
    if (self->request.header == HEADER_SKIP &&
        vfile_size(self->chosen.layers[0]) % 1024 == 1024 - form.skipped)
        cli_note("warning: %s: seems to have no header, so --header skip may have cut off %u bytes "
                 "of the ROM",
                 name, form.skipped);
    if (self->request.header != HEADER_AS_IS)
        return;
    if (form.skipped)
        cli_note("%s: skipped its %u-byte header, as the patch's checksum calls for", name,
                 form.skipped);
    if (form.added)
        cli_note("%s: added an empty %u-byte header, as the patch's checksum calls for", name,
                 form.added);
    if (form.swap) {
        unsigned order = (unsigned)rom_n64_swap(self->chosen.layers[0]);
        cli_note("%s: changed its N64 byte order from %s to %s, as the patch's checksum calls for",
                 name, rom_n64_extension(order ^ form.swap), rom_n64_extension(order));
    }
}

/* Where no patch can tell the form that it expects, only the user can. */
static void hint_at_forms(const fitting *self)
{
    vfile *original = self->chosen.layers[0];
    vfile *result = fitting_result(self);
    const char *name = original_name(self);
    unsigned header = rom_likely_header(original);
    int swap = rom_n64_swap(result);
    if (input_has(original, 257, "ustar", 5) || input_has(original, 0, "LABN", 4))
        cli_note("warning: %s: patched the archive's own bytes, and no checksum can tell if that "
                 "was meant; for a file inside it, use --member NAME",
                 name);
    else if (header)
        cli_note("%s: seems to have a %u-byte header, and the patch cannot tell whether it expects "
                 "one; if the result does not work, try --header skip (--header add is for the "
                 "opposite case)",
                 name, header);
    else if (vfile_size(original) % 1024 == 0 && rom_likely_header(result) == ROM_COPIER_HEADER)
        cli_note("%s: has no header, but the result's size suggests that the patch expects one; if "
                 "the result does not work, try --header add",
                 name);
    else if (swap > 0)
        cli_note(
            "warning: %s: has the N64 byte order of %s files, and the patch cannot tell which "
            "it expects; nearly all expect .z64, so convert the ROM if the result does not work",
            name, rom_n64_extension((unsigned)swap));
}

/* Once the checksums have failed, they cannot tell the form either. */
static void hint_at_forced_forms(const fitting *self)
{
    vfile *original = self->chosen.layers[0];
    const char *name = original_name(self);
    int swap = rom_n64_swap(original);
    if (rom_likely_header(original))
        cli_note("%s: seems to have a header; if the result does not work, add --header skip",
                 name);
    else if (swap > 0)
        cli_note("warning: %s: has the N64 byte order of %s files, and nearly all patches expect "
                 ".z64; convert the ROM if the result does not work",
                 name, rom_n64_extension((unsigned)swap));
}

void fitting_announce(const fitting *self)
{
    announce_members(self);
    announce_form(self);
    if (self->is_forced)
        cli_note("warning: %s; applied all the same", self->error.message);
    for (size_t i = 1; i < self->input_count; i++) {
        const char *warning = stacking_warning(&self->chosen, i);
        if (warning && i == 1)
            cli_note("warning: %s: %s", original_name(self), warning);
        else if (warning)
            cli_note("warning: the input of %s: %s", self->inputs[i].name, warning);
    }
    if (self->request.header != HEADER_AS_IS)
        return;
    if (self->is_forced)
        hint_at_forced_forms(self);
    else if (proof_of(stacking_coverage(&self->chosen)) == PROOF_NONE)
        hint_at_forms(self);
}

static void explain_missing_member(const fitting *self)
{
    bool has_archive = false;
    for (const candidates *input = self->inputs; input < self->inputs + self->input_count;
         input++) {
        if (!input->archive || input->pinned != ITSELF)
            continue;
        has_archive = true;
        (void)cli_fail("%s: has no member %s; it holds:", input->name, self->missing_member);
        candidates_print(input, container_count(input->archive));
    }
    if (!has_archive)
        (void)cli_fail("--member %s: there is no archive left to take it from",
                       self->missing_member);
}

static void explain_choice(const fitting *self)
{
    const candidates *input = &self->inputs[self->undecided];
    const char *things = self->undecided ? "patches" : "files";
    if (self->problem == FITTING_AMBIGUOUS) {
        (void)cli_fail("%s: several %s inside may be meant; choose one with --member NAME:",
                       input->name, things);
    } else {
        (void)cli_fail("%s", self->error.message);
        (void)cli_fail("%s: none of the %s inside fits; to try just one, use --member NAME:",
                       input->name, things);
    }
    candidates_print(input, input->likely_count);
    if (input->has_only_clutter)
        cli_note("none of these looks like a ROM; an archive among them must be unpacked first");
}

/* The search has settled every other choice, so the library can only be asking for a player. */
static bool needs_player(const fitting *self)
{
    bool has_players = false;
    for (size_t i = 1; i < self->input_count; i++)
        has_players |= self->inputs[i].has_players;
    return has_players && self->error.status == VFILE_ERR_ARGUMENT && !self->request.options.player;
}

bool fitting_explain(const fitting *self)
{
    if (self->problem == FITTING_ERROR)
        return cli_fail("%s%s", self->error.message, needs_player(self) ? " (use --player)" : "");
    if (self->problem == FITTING_NO_MEMBER)
        explain_missing_member(self);
    else
        explain_choice(self);
    return false;
}
