/* The search tries the original itself, then the likely members of its archive, and then the
 * clutter there. With each it tries every choice of patches, and where those fail, the other forms.
 * The best proof wins, and equal ones win only if they give the same bytes. */
#include "common/fitting/fitting.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/member_names.h"
#include "common/progress.h"

#include <stdlib.h>
#include <string.h>

#define MOST_COMBINATIONS ((size_t)1 << 16)

typedef struct search {
    fitting *fitting;
    stacking trial;
    size_t combinations; /* of patches, for one original */
    bool skips_first;    /* it is the files as they are given, which have failed already */
    unsigned best_rank;  /* of fitting->chosen; 0 while nothing fits */
    bool is_tied;
    bool has_doubt;      /* some patch or original that may be the right one cannot tell */
    size_t rival_input;  /* where the tie or the doubt is */
    size_t failures;     /* in this round */
    vfile_error failure; /* the most telling of them */
    bool is_misfit;      /* nothing worse */
    bool has_its_size;   /* the last original, as it is, had the size that its patch expects */
} search;

static bool fail_for_memory(fitting *self)
{
    cli_report(&self->error, VFILE_ERR_NO_MEMORY, "out of memory");
    return false;
}

static bool pin_member(fitting *self, const char *name)
{
    size_t first = member_is_patch(name); /* one archive may hold both the ROM and its patches */
    for (size_t i = 0; i < self->input_count; i++) {
        candidates *input = &self->inputs[(first + i) % self->input_count];
        vfile_status status = input->file && input->pinned == ITSELF
                                  ? candidates_pin(input, name, &self->error)
                                  : VFILE_ERR_NOT_FOUND;
        if (status != VFILE_ERR_NOT_FOUND)
            return status == VFILE_OK;
    }
    self->problem = FITTING_NO_MEMBER;
    self->missing_member = name;
    return false;
}

bool fitting_start(fitting *self, const fitting_request *request)
{
    size_t count = 1 + request->patch_count;
    *self = (fitting){.request = *request, .inputs = calloc(count, sizeof *self->inputs)};
    if (!self->inputs)
        return fail_for_memory(self);
    for (; self->input_count < count; self->input_count++) {
        size_t i = self->input_count;
        const char *path = i ? request->patch_paths[i - 1] : request->original_path;
        if (path && candidates_open(&self->inputs[i], path, i > 0, &request->options,
                                    &self->error) != VFILE_OK)
            return false;
    }
    for (size_t i = 0; i < request->member_name_count; i++)
        if (!pin_member(self, request->member_names[i]))
            return false;
    return stacking_create(&self->chosen, self->inputs, count, request->header) ||
           fail_for_memory(self);
}

void fitting_close(fitting *self)
{
    stacking_destroy(&self->chosen);
    for (size_t i = 0; i < self->input_count; i++)
        candidates_close(&self->inputs[i]);
    free(self->inputs);
}

/* An archive has no header to skip or add, and moving it would hide what it is. */
static bool may_be_meant_itself(const fitting *self)
{
    const candidates *original = &self->inputs[0];
    return self->request.header == HEADER_AS_IS || original->pinned != ITSELF ||
           !container_is_likely(original->file);
}

bool fitting_open(fitting *self)
{
    if (may_be_meant_itself(self))
        return stacking_open(&self->chosen, &self->request.options, &self->error) == VFILE_OK;
    cli_report(&self->error, VFILE_ERR_WRONG_ORIGINAL, "%s: holds no ROM", self->inputs[0].name);
    return false;
}

/* ---- Choices of patches ---- */

/* The library itself chooses a player, and has the words for an archive without a patch. */
static size_t choice_count(const candidates *patch)
{
    return patch->pinned != ITSELF || patch->has_players ? 0 : patch->likely_count;
}

static void choose_patches(stacking *stack, size_t combination)
{
    for (size_t i = 1; i < stack->count; i++) {
        const candidates *patch = &stack->inputs[i];
        size_t count = choice_count(patch);
        stack->members[i] = count ? patch->members[combination % count] : patch->pinned;
        combination /= count ? count : 1;
    }
}

/* The first patch with several candidates, or else the original. */
static size_t input_with_choice(const fitting *self)
{
    for (size_t i = 1; i < self->input_count; i++)
        if (choice_count(&self->inputs[i]) > 1)
            return i;
    return 0;
}

/* ---- Judging one trial ---- */

static unsigned rank_of(const stacking *trial)
{
    unsigned proofs = 0;
    for (size_t i = 1; i < trial->count; i++)
        proofs += proof_of(vfile_coverage(trial->layers[i]));
    bool is_warned_of = vfile_warning(stacking_result(trial)) != NULL;
    return 1 + 4 * proofs + (is_warned_of ? 0 : 2) + rom_form_is_plain(trial->form);
}

/* A patch among several, that would fit anything or is being undone; or 0. */
static size_t unproven_choice(const stacking *trial)
{
    for (size_t i = 1; i < trial->count; i++)
        if (choice_count(&trial->inputs[i]) > 1 &&
            (proof_of(vfile_coverage(trial->layers[i])) == PROOF_NONE ||
             stacking_warning(trial, i)))
            return i;
    return 0;
}

static bool have_same_result(const stacking *a, const stacking *b)
{
    uint64_t size = vfile_size(stacking_result(a));
    return size == vfile_size(stacking_result(b)) &&
           input_starts_alike(stacking_result(a), stacking_result(b), size);
}

static void consider(search *s)
{
    stacking *chosen = &s->fitting->chosen;
    unsigned rank = rank_of(&s->trial);
    size_t unproven = unproven_choice(&s->trial);
    if (unproven) {
        s->has_doubt = true;
        s->rival_input = s->is_tied ? s->rival_input : unproven;
    } else if (rank > s->best_rank) {
        stacking former = *chosen;
        *chosen = s->trial;
        s->trial = former;
        memcpy(s->trial.members, chosen->members, chosen->count * sizeof *chosen->members);
        s->best_rank = rank;
        s->is_tied = false;
    } else if (rank == s->best_rank && !s->is_tied && !have_same_result(chosen, &s->trial)) {
        s->is_tied = true;
        s->rival_input = chosen->count - 1;
        while (s->rival_input &&
               chosen->members[s->rival_input] == s->trial.members[s->rival_input])
            s->rival_input--;
    }
}

static vfile_status open_unchecked(const fitting *self, stacking *stack, vfile_error *error)
{
    vfile_options options = self->request.options;
    options.flags |= VFILE_ANY_ORIGINAL;
    return stacking_open(stack, &options, error);
}

/* The library refuses an unchecking patch on any archive that it cannot test. libarchive may. */
static bool is_for_archive_itself(search *s)
{
    vfile_error error;
    stacking *trial = &s->trial;
    return stacking_result(trial) && proof_of(stacking_coverage(trial)) == PROOF_NONE &&
           container_survives(trial->layers[0], stacking_result(trial),
                              &s->fitting->request.options) &&
           open_unchecked(s->fitting, trial, &error) == VFILE_OK;
}

typedef struct tally {
    uint64_t done;
    uint64_t total;
} tally;

static vfile_status show_progress(void *context, const void *data, size_t size)
{
    tally *bytes = context;
    (void)data;
    bytes->done += size;
    progress_show((double)bytes->done / (double)bytes->total);
    return VFILE_OK;
}

static vfile_status verify(vfile *file, vfile_error *error)
{
    tally bytes = {0, vfile_size(file)};
    return vfile_verify_into(file, &(vfile_sink){show_progress, &bytes}, error);
}

static vfile_status try_form(search *s, rom_form form, proof needed, vfile_error *error)
{
    s->trial.form = form;
    vfile_status status = stacking_open(&s->trial, &s->fitting->request.options, error);
    if (status != VFILE_OK)
        return status;
    if (proof_of(stacking_coverage(&s->trial)) < needed)
        return cli_report(error, VFILE_ERR_WRONG_ORIGINAL, "no checksum speaks for it");
    return verify(stacking_result(&s->trial), error);
}

static void note_failure(search *s, const vfile_error *error, bool is_misfit)
{
    if (s->failures++ == 0 || (s->is_misfit && !is_misfit)) {
        s->failure = *error;
        s->is_misfit = is_misfit;
    }
}

static bool try_other_forms(search *s)
{
    vfile_error error;
    rom_form forms[ROM_MOST_FORMS];
    candidates *original = &s->fitting->inputs[0];
    size_t member = s->trial.members[0];
    vfile *dump = candidates_get(original, member, &error);
    size_t count = dump && s->trial.header == HEADER_AS_IS && !container_is_likely(dump)
                       ? rom_other_forms(dump, candidates_name(original, member), forms)
                       : 0;
    for (size_t i = 0; i < count; i++)
        if (try_form(s, forms[i], PROOF_SAMPLE, &error) == VFILE_OK)
            return true;
    return false;
}

static void try_combination(search *s, proof needed)
{
    const fitting *self = s->fitting;
    vfile_error error = self->error;
    const stacking *plain = s->skips_first ? &self->chosen : &s->trial;
    vfile_status status =
        s->skips_first ? error.status : try_form(s, (rom_form){0}, needed, &error);
    bool is_misfit = stacking_is_misfit(plain, status);
    s->has_its_size = vfile_coverage(plain->layers[1]) & VFILE_COVERS_SIZE;
    /* is_for_archive_itself() looks at the trial. */
    if (s->skips_first && is_misfit && container_is_likely(self->inputs[0].file))
        (void)stacking_open(&s->trial, &self->request.options, &(vfile_error){0});
    s->skips_first = false;
    if (status == VFILE_OK || (is_misfit && (is_for_archive_itself(s) || try_other_forms(s))))
        consider(s);
    else
        note_failure(s, &error, is_misfit);
}

/* ---- Rounds ---- */

/* Whether no further original could change the outcome. */
static bool is_settled(const search *s)
{
    const stacking *chosen = &s->fitting->chosen;
    if (!s->best_rank || s->combinations > 1 || vfile_warning(stacking_result(chosen)) ||
        !rom_form_is_plain(chosen->form))
        return false;
    return s->is_tied || stacking_coverage(chosen) & VFILE_COVERS_ORIGINAL;
}

/* Tells whether it came upon anything that may fit. */
static bool try_originals(search *s, const size_t *members, size_t count, proof needed)
{
    s->failures = 0;
    for (size_t i = 0; i < count && !is_settled(s); i++) {
        for (size_t combination = 0; combination < s->combinations; combination++) {
            s->trial.members[0] = members[i];
            choose_patches(&s->trial, combination);
            try_combination(s, needed);
        }
        candidates_release(&s->fitting->inputs[0], members[i]);
    }
    return s->best_rank || s->has_doubt;
}

static bool refuse(fitting *self, fitting_problem problem, size_t input)
{
    self->problem = problem;
    self->undecided = input;
    return false;
}

static bool conclude(search *s)
{
    fitting *self = s->fitting;
    if (s->is_tied || (s->has_doubt && !s->best_rank))
        return refuse(self, FITTING_AMBIGUOUS, s->rival_input);
    /* Being the only member that can be read proves nothing. */
    if (s->failures && !s->is_misfit && proof_of(stacking_coverage(&self->chosen)) == PROOF_NONE) {
        self->error = s->failure;
        return refuse(self, FITTING_AMBIGUOUS, 0);
    }
    return true;
}

static bool give_up(search *s, size_t original_count)
{
    fitting *self = s->fitting;
    self->error = s->failure;
    if (s->is_misfit && (s->combinations > 1 || original_count > 1))
        return refuse(self, FITTING_NONE_FITS, input_with_choice(self));
    return false;
}

static bool search_inside(search *s)
{
    fitting *self = s->fitting;
    candidates *original = &self->inputs[0];
    if (candidates_list(original, &self->error) != VFILE_OK)
        return false;
    size_t likely = original->likely_count;
    if (likely == 0)
        return give_up(s, 1);
    if (s->combinations > 1 && likely > MOST_COMBINATIONS / s->combinations)
        return refuse(self, FITTING_AMBIGUOUS, input_with_choice(self));
    vfile_error own_failure = s->failure;
    if (try_originals(s, original->members, likely,
                      original->has_only_clutter ? PROOF_SAMPLE : PROOF_NONE))
        return conclude(s);

    search before = *s;
    size_t rest = container_count(original->archive) - likely;
    if (s->is_misfit && try_originals(s, original->members + likely, rest, PROOF_SAMPLE))
        return conclude(s);
    s->is_misfit = before.is_misfit;
    s->failure = likely > 1 && s->is_misfit ? own_failure : before.failure;
    return give_up(s, likely);
}

static bool run_search(search *s)
{
    fitting *self = s->fitting;
    candidates *original = &self->inputs[0];
    for (size_t i = 1; i < self->input_count; i++) {
        if (candidates_list(&self->inputs[i], &self->error) != VFILE_OK)
            return false;
        size_t count = choice_count(&self->inputs[i]);
        s->skips_first &= count == 0;
        if (count > MOST_COMBINATIONS / s->combinations)
            return refuse(self, FITTING_AMBIGUOUS, i);
        s->combinations *= count ? count : 1;
    }
    if (!may_be_meant_itself(self)) {
        s->skips_first = false;
        (void)fitting_open(self);
        note_failure(s, &self->error, true);
    } else if (try_originals(s, &original->pinned, 1, PROOF_NONE)) {
        return conclude(s);
    }
    /* A patch that expects an archive's very size was made for some version of that archive. */
    bool is_for_other_version = s->has_its_size && s->combinations == 1;
    if (original->pinned != ITSELF || is_for_other_version ||
        (!s->is_misfit && s->combinations == 1))
        return give_up(s, 1);
    return search_inside(s);
}

bool fitting_search(fitting *self, bool has_failed)
{
    search s = {.fitting = self, .combinations = 1, .skips_first = has_failed};
    progress_start();
    bool fits = stacking_create(&s.trial, self->inputs, self->input_count, self->request.header)
                    ? run_search(&s)
                    : fail_for_memory(self);
    progress_clear();
    stacking_destroy(&s.trial);
    return fits;
}

bool fitting_force(fitting *self)
{
    const candidates *original = &self->inputs[0];
    stacking *chosen = &self->chosen;
    bool is_check =
        self->error.status == VFILE_ERR_WRONG_ORIGINAL || self->error.status == VFILE_ERR_CORRUPT;
    if (self->problem != FITTING_ERROR || !is_check)
        return false;
    bool is_inside = original->pinned == ITSELF && original->likely_count == 1;
    chosen->members[0] = is_inside ? original->members[0] : original->pinned;
    chosen->form = (rom_form){0};
    choose_patches(chosen, 0);
    vfile_error error;
    self->is_forced = open_unchecked(self, chosen, &error) == VFILE_OK;
    if (!self->is_forced)
        self->error = error;
    return self->is_forced;
}
