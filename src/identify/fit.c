/* The search tries the original itself, then the likely members of its archive, and then the
 * clutter there. With each it tries every choice of patches, and where those fail, the other forms.
 * The best proof wins, and equal ones win only if they give the same bytes. */
#include "cache/shares.h"
#include "identify/consoles.h"
#include "identify/fit_input.h"
#include "identify/rom_form.h"

#if VF_CAN_FIT

/* Of originals and patches. Each may cost a pass, and every archive multiplies their number. */
#define MOST_COMBINATIONS ((size_t)1 << 16)

#define HEADER_FLAGS (VFILE_FIT_SKIP_HEADER | VFILE_FIT_ADD_HEADER)

typedef struct search {
    vfile_fit *fit;
    vf_fit_input *original;
    uint32_t flags;
    vfile_error *error;
    size_t combinations; /* of patches, for one original */
    vfile_error known;   /* how the files as they are given have failed already */
    vf_rom_form form;    /* of the stack that is being tried */
    bool has_its_size;   /* the last original, as it is, had the size that its patch expects */
    vfile_status stop;   /* what the progress callback said */
    uint64_t verified;   /* bytes, for that callback */
    unsigned best_rank;  /* of the stack that the inputs show; 0 while nothing fits */
    vf_proof best_proof;
    bool best_is_faultless; /* it is in the plain form, and nothing warns of it */
    bool best_is_final;     /* besides, a checksum covers all of its original */
    vf_fit_input *tie;      /* where a stack as good as the best differs from it */
    vf_fit_input *doubt;    /* where a patch that may be the right one cannot tell */
    size_t failures;        /* in this round */
    vfile_error failure;    /* the most telling of them */
    bool has_only_misfits;
} search;

/* ---- One stack ---- */

static const char *original_name(const search *s)
{
    const char *member = vf_fit_member_name(s->original, s->original->member);
    return member ? member : s->original->shown.file->name;
}

static void close_stack(search *s)
{
    for (vf_fit_input *input = s->original; input; input = input->next) {
        vfile_close(input->layer);
        input->layer = NULL;
    }
}

static vfile *open_original(search *s, vfile_error *error)
{
    const vf_archive_kind *archive = NULL;
    vfile *dump = vf_fit_member(s->original, s->original->member, error);
    bool is_itself = s->original->member == VF_ITSELF;
    if (!dump ||
        (s->flags & HEADER_FLAGS && is_itself && vf_archive_kind_of(dump, &archive, error)))
        return NULL;
    if (archive) /* it has no header to skip or add, so only a member can be meant */
        return vf_opened(NULL,
                         VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, dump->name, "holds no ROM"));
    if (s->flags & VFILE_FIT_ADD_HEADER)
        s->form = (vf_rom_form){.added = vf_usual_header(original_name(s))};
    if (s->flags & VFILE_FIT_SKIP_HEADER) {
        uint16_t size = vf_likely_header(dump);
        s->form = (vf_rom_form){.skipped = size ? size : vf_usual_header(original_name(s))};
    }
    return vf_form_open(dump, s->form, error);
}

/* Opens the layers that the inputs' members and the form call for. */
static vfile_status open_stack(search *s, vf_rom_form form, uint32_t extra_flags,
                               vfile_error *error)
{
    close_stack(s);
    s->form = form;
    vfile *beneath = s->original->layer = open_original(s, error);
    for (vf_fit_input *input = s->original->next; input; input = input->next) {
        vfile_options options = input->options;
        options.flags |= extra_flags;
        if (input->member != VF_ITSELF)
            (void)vf_take_share(&options.cache_bytes, VF_SHARE_ZIPPED_PATCH);
        vfile *patch = beneath ? vf_fit_member(input, input->member, error) : NULL;
        beneath = input->layer = patch ? vfile_open_patched(beneath, patch, &options, error) : NULL;
    }
    return beneath ? VFILE_OK : vf_forward(NULL, error);
}

static void show_stack(search *s)
{
    for (vf_fit_input *input = s->original; input; input = input->next)
        vf_fit_show(input, input->member, input->layer);
    if (vf_form_is_plain(s->form) || s->flags & HEADER_FLAGS)
        return;
    vf_form_announce(s->original->shown.chosen, s->form, original_name(s), &s->fit->note);
    s->original->shown.note = s->fit->note.message;
}

static vf_proof stack_proof(const search *s)
{
    vf_proof best = VF_PROOF_NONE;
    for (vf_fit_input *input = s->original->next; input; input = input->next)
        best = vf_proof_of(input->layer) > best ? vf_proof_of(input->layer) : best;
    return best;
}

/* ---- Choices of patches ---- */

/* A multiworld ZIP offers no choice here, because opening it as a patch chooses by the player. */
static size_t choice_count(const vf_fit_input *patch)
{
    return patch->shown.is_settled || patch->shown.has_players ? 0 : patch->shown.likely_count;
}

static void choose_patches(search *s, size_t combination)
{
    for (vf_fit_input *input = s->original->next; input; input = input->next) {
        size_t count = choice_count(input);
        input->member = count ? combination % count : input->settled;
        combination /= count ? count : 1;
    }
}

/* The first patch with several candidates, or else the original. */
static vf_fit_input *input_with_choice(const search *s)
{
    for (vf_fit_input *input = s->original->next; input; input = input->next)
        if (choice_count(input) > 1)
            return input;
    return s->original;
}

/* ---- Judging one stack ---- */

static vfile_status note_tie(search *s)
{
    const vf_fit_input *last = s->fit->last;
    bool is_same = last->layer->size == last->shown.layer->size;
    if (is_same)
        VF_TRY(vf_has_prefix(last->layer, last->shown.layer, &is_same, s->error));
    if (is_same)
        return VFILE_OK;
    s->tie = s->original;
    for (vf_fit_input *input = s->original->next; input; input = input->next)
        if (input->shown.member != vf_fit_member_name(input, input->member))
            s->tie = input;
    return VFILE_OK;
}

/* Holds a stack that has passed its checks against the best so far. */
static vfile_status consider(search *s)
{
    unsigned proofs = 0;
    uint32_t coverage = 0;
    const char *inherited = s->original->layer->warning;
    for (vf_fit_input *input = s->original->next; input; input = input->next) {
        /* Among several, a patch that would fit anything, or is being undone, decides nothing. */
        bool warns = input->layer->warning && input->layer->warning != inherited;
        if (choice_count(input) > 1 && (vf_proof_of(input->layer) == VF_PROOF_NONE || warns)) {
            s->doubt = input;
            return VFILE_OK;
        }
        inherited = input->layer->warning;
        proofs += vf_proof_of(input->layer);
        coverage |= vfile_coverage(input->layer);
    }
    /* The proofs count most, then that nothing warns, and last that the ROM is as it was given. */
    unsigned rank = (proofs + 1) << 2 | (unsigned)!inherited << 1 | vf_form_is_plain(s->form);
    if (rank <= s->best_rank)
        return rank == s->best_rank && !s->tie ? note_tie(s) : VFILE_OK;
    show_stack(s);
    s->best_rank = rank;
    s->best_proof = stack_proof(s);
    s->best_is_faultless = !inherited && vf_form_is_plain(s->form);
    s->best_is_final = coverage & VFILE_COVERS_ORIGINAL;
    s->tie = NULL;
    return VFILE_OK;
}

static vfile_status report_progress(void *context, const void *data, size_t size)
{
    search *s = context;
    const vfile_fit_callbacks *callbacks = &s->fit->callbacks;
    (void)data;
    s->verified += size;
    if (callbacks->progress)
        s->stop = callbacks->progress(callbacks->context,
                                      (double)s->verified / (double)s->fit->last->layer->size);
    return s->stop;
}

static vfile_status try_form(search *s, vf_rom_form form, vf_proof needed, vfile_error *error)
{
    vfile_error known = s->known;
    s->known.status = VFILE_OK;
    VF_TRY(open_stack(s, form, 0, error));
    if (known.status != VFILE_OK)
        return vf_forward(error, &known);
    if (stack_proof(s) < needed)
        return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, NULL, "no checksum speaks for it");
    s->verified = 0;
    return vfile_verify_into(s->fit->last->layer, &(vfile_sink){report_progress, s}, error);
}

/* Patches that cannot tell their original have been tried on an archive that the library cannot
 * test. If the caller's unpacker can, its word replaces `outcome`. */
static vfile_status ask_unpacker(search *s, vfile_error *outcome)
{
    vfile *original = s->original->layer;
    vf_container patched = {.file = s->fit->last->layer,
                            .options = s->original->options,
                            .unpacker = &s->fit->callbacks};
    vfile_status status = vf_container_survives(&patched, original, s->error);
    if (status == VFILE_OK)
        outcome->status = open_stack(s, s->form, VFILE_ANY_ORIGINAL, outcome);
    else if (status != VFILE_ERR_UNSUPPORTED && outcome->status == VFILE_OK)
        (void)VF_FAIL(outcome, VFILE_ERR_WRONG_ORIGINAL, original->name,
                      "wrong original: it is an archive, and the result is not a sound one");
    return vf_is_fault(status) ? status : VFILE_OK;
}

/* The search cannot go on from a failure that says nothing about the files. */
static vfile_status pass_on_fault(const search *s, vfile_status status, const vfile_error *outcome)
{
    return vf_is_fault(status) || s->stop != VFILE_OK ? vf_forward(s->error, outcome) : VFILE_OK;
}

static vfile_status try_other_forms(search *s, bool *fits)
{
    vf_rom_forms forms = {0};
    if (s->original->layer && !(s->flags & HEADER_FLAGS))
        VF_TRY(vf_other_forms(s->original->layer, original_name(s), &forms, s->error));
    for (size_t i = 0; i < forms.count && !*fits; i++) {
        vfile_error outcome;
        vfile_status status = try_form(s, forms.items[i], VF_PROOF_SAMPLE, &outcome);
        VF_TRY(pass_on_fault(s, status, &outcome));
        *fits = status == VFILE_OK;
    }
    return VFILE_OK;
}

static vfile_status try_combination(search *s, vf_proof needed)
{
    vfile_error outcome;
    outcome.status = try_form(s, (vf_rom_form){0}, needed, &outcome);
    VF_TRY(pass_on_fault(s, outcome.status, &outcome));
    if (s->fit->last->layer && stack_proof(s) == VF_PROOF_NONE && needed == VF_PROOF_NONE &&
        (outcome.status == VFILE_OK || outcome.status == VFILE_ERR_WRONG_ORIGINAL))
        VF_TRY(ask_unpacker(s, &outcome));
    bool fits = outcome.status == VFILE_OK;
    bool misfits = outcome.status == VFILE_ERR_WRONG_ORIGINAL;
    s->has_its_size = vfile_coverage(s->original->next->layer) & VFILE_COVERS_SIZE;
    if (misfits)
        VF_TRY(try_other_forms(s, &fits));
    if (fits)
        return consider(s);
    if (s->failures++ == 0 || (s->has_only_misfits && !misfits)) {
        s->failure = outcome;
        s->has_only_misfits = misfits;
    }
    return pass_on_fault(s, outcome.status, &outcome);
}

/* ---- Rounds ---- */

static bool has_found_any(const search *s)
{
    return s->best_rank || s->doubt;
}

static vfile_status try_originals(search *s, size_t first, size_t count, vf_proof needed)
{
    s->failures = 0;
    for (size_t i = 0; i < count; i++) {
        if (s->combinations == 1 && s->best_is_faultless && (s->best_is_final || s->tie))
            break; /* no further original could change the outcome */
        s->original->member = first + i;
        for (size_t combination = 0; combination < s->combinations; combination++) {
            choose_patches(s, combination);
            VF_TRY(try_combination(s, needed));
        }
        if (!s->original->shown.is_settled)
            vf_fit_release(s->original, first + i);
    }
    return VFILE_OK;
}

static vfile_status refuse_to_guess(const search *s, vf_fit_input *input)
{
    input->shown.is_undecided = true;
    return VF_FAIL(s->error, VFILE_ERR_ARGUMENT, input->shown.file->name,
                   "several %s inside may be meant", input == s->original ? "files" : "patches");
}

static vfile_status conclude(const search *s)
{
    if (s->tie || !s->best_rank)
        return refuse_to_guess(s, s->tie ? s->tie : s->doubt);
    /* If other members are damaged and the patch has no checks, one of those may be meant. */
    if (s->failures && !s->has_only_misfits && s->best_proof == VF_PROOF_NONE)
        return refuse_to_guess(s, s->original);
    return VFILE_OK;
}

static vfile_status give_up(const search *s, size_t original_count)
{
    if (s->has_only_misfits && (s->combinations > 1 || original_count > 1))
        input_with_choice(s)->shown.is_undecided = true;
    return vf_forward(s->error, &s->failure);
}

static bool are_too_many(const search *s, size_t original_count)
{
    return s->combinations > 1 && original_count > MOST_COMBINATIONS / s->combinations;
}

static vfile_status search_inside(search *s)
{
    const vfile_fit_input *archive = &s->original->shown;
    VF_TRY(vf_fit_list(s->original, s->error));
    size_t likely = archive->likely_count;
    if (likely == 0)
        return give_up(s, 1);
    if (are_too_many(s, likely))
        return refuse_to_guess(s, input_with_choice(s));
    vfile_error own_failure = s->failure;
    VF_TRY(try_originals(s, 0, likely,
                         archive->is_guess && likely > 1 ? VF_PROOF_SAMPLE : VF_PROOF_NONE));
    if (has_found_any(s))
        return conclude(s);
    if (!s->has_only_misfits)
        return give_up(s, likely);

    /* The failure to report is that of the only likely member, or else the archive's own. */
    vfile_error telling = likely > 1 ? own_failure : s->failure;
    if (!are_too_many(s, archive->member_count))
        VF_TRY(try_originals(s, likely, archive->member_count - likely, VF_PROOF_SAMPLE));
    if (has_found_any(s))
        return conclude(s);
    s->failure = telling;
    s->has_only_misfits = true;
    return give_up(s, likely);
}

static vfile_status search_all(search *s)
{
    for (vf_fit_input *input = s->original->next; input; input = input->next) {
        VF_TRY(vf_fit_list(input, s->error));
        size_t count = choice_count(input);
        if (count > MOST_COMBINATIONS / s->combinations)
            return refuse_to_guess(s, input);
        if (count) { /* what failed was the archive, and now its members are tried */
            s->combinations *= count;
            s->known.status = VFILE_OK;
        }
    }
    VF_TRY(try_originals(s, s->original->settled, 1, VF_PROOF_NONE));
    if (has_found_any(s))
        return conclude(s);
    /* A patch that expects an archive's very size was made for some version of that archive. */
    if (s->original->shown.is_settled ||
        (s->combinations == 1 && (s->has_its_size || !s->has_only_misfits)))
        return give_up(s, 1);
    return search_inside(s);
}

static vfile_status stack_without_search(search *s)
{
    bool is_forced = s->flags & VFILE_FIT_FORCE;
    if (is_forced && input_with_choice(s) != s->original)
        return refuse_to_guess(s, input_with_choice(s));
    if (is_forced)
        choose_patches(s, 0);
    if (is_forced && !s->original->shown.is_settled && s->original->shown.likely_count == 1)
        s->original->member = 0;
    VF_TRY(open_stack(s, (vf_rom_form){0}, is_forced ? VFILE_ANY_ORIGINAL : 0, s->error));
    show_stack(s);
    return VFILE_OK;
}

vfile *vfile_fit_open(vfile_fit *fit, uint32_t flags, vfile_error *error)
{
    vfile_error failure;
    if (!fit || !fit->original.shown.file || !fit->original.next)
        return vf_opened(
            NULL, VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL, "a fit needs an original and a patch"));
    search s = {.fit = fit,
                .original = &fit->original,
                .flags = flags,
                .error = &failure,
                .combinations = 1};
    const vfile_error *before = vfile_last_error(fit->last->shown.layer);
    if (before && fit->shown_flags == (flags | VFILE_FIT_AS_GIVEN) && !vf_is_fault(before->status))
        s.known = *before;
    fit->shown_flags = flags;
    for (vf_fit_input *input = s.original; input; input = input->next) {
        input->member = input->settled;
        vf_fit_show(input, input->settled, NULL);
    }
    vfile_status status =
        flags & (VFILE_FIT_AS_GIVEN | VFILE_FIT_FORCE) ? stack_without_search(&s) : search_all(&s);
    close_stack(&s);
    return status == VFILE_OK ? vf_retain(fit->last->shown.layer)
                              : vf_opened(NULL, vf_forward(error, &failure));
}

#endif
