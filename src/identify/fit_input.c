#include "identify/fit_input.h"

#include "cache/shares.h"
#include "identify/names.h"

#if VF_CAN_FIT

static void start_input(vfile_fit *fit, vf_fit_input *input, vfile *file, vfile_options options)
{
    bool is_patch = input != &fit->original;
    input->shown.file = file ? vf_retain(file) : NULL;
    input->options = options;
    input->settled = VF_ITSELF;
    if (is_patch)
        options.cache_bytes = vf_share_of(options.cache_bytes, VF_SHARE_ZIPPED_PATCH);
    input->candidates = (vf_candidates){
        .container = {.file = file, .options = options, .unpacker = &fit->callbacks},
        .are_patches = is_patch};
    fit->last = input;
}

vfile_fit *vfile_fit_create(vfile *original, const vfile_fit_callbacks *callbacks,
                            const vfile_options *options, vfile_error *error)
{
    vfile_options resolved;
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    vfile_fit *fit = vf_allocate_zeroed(&resolved.allocator, sizeof *fit);
    if (!fit) {
        (void)VF_NO_MEMORY(error);
        return NULL;
    }
    if (callbacks)
        fit->callbacks = *callbacks;
    start_input(fit, &fit->original, original, resolved);
    return fit;
}

vfile_status vfile_fit_add_patch(vfile_fit *fit, vfile *patch, const vfile_options *options,
                                 vfile_error *error)
{
    vfile_options resolved;
    if (!fit || !patch)
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_options_resolve(&resolved, options, error));
    fit->last->next = vf_allocate_zeroed(&resolved.allocator, sizeof(vf_fit_input));
    if (!fit->last->next)
        return VF_NO_MEMORY(error);
    start_input(fit, fit->last->next, patch, resolved);
    return VFILE_OK;
}

void vfile_fit_close(vfile_fit *fit)
{
    vf_fit_input *input = fit ? &fit->original : NULL;
    while (input) {
        vf_fit_input *next = input->next;
        vfile_allocator allocator = input->options.allocator;
        vf_fit_show(input, VF_ITSELF, NULL);
        for (size_t i = 0; i < input->shown.member_count; i++)
            vf_fit_release(input, i);
        vf_release(&allocator, (void *)input->handles);
        vf_candidates_free(&input->candidates);
        vfile_close(input->shown.file);
        if (input != &fit->original)
            vf_release(&allocator, input);
        input = next;
    }
    if (fit) {
        vfile_allocator allocator = fit->original.options.allocator;
        vf_release(&allocator, fit);
    }
}

/* Stores NULL for a file that cannot be looked into. */
static vfile_status find_kind(const vf_fit_input *input, const vf_archive_kind **kind,
                              vfile_error *error)
{
    uint8_t head[2];
    vfile *file = input->shown.file;
    VF_TRY(vf_archive_kind_of(file, kind, error));
    VF_TRY(vf_read_padded(file, head, sizeof head, 0, error));
    /* A patch for an archive has bits of one in it, so only a program may be a self-extractor. */
    if (!*kind && (!input->candidates.are_patches || memcmp(head, "MZ", 2) == 0))
        return vf_archive_kind_by_end(file, kind, error);
    if (*kind && (*kind)->traits & VF_IS_OPAQUE)
        *kind = NULL;
    return VFILE_OK;
}

vfile_status vf_fit_list(vf_fit_input *input, vfile_error *error)
{
    vf_candidates *found = &input->candidates;
    const vf_archive_kind *kind = NULL;
    if (!input->is_listed && input->shown.file)
        VF_TRY(find_kind(input, &kind, error));
    if (kind) {
        vfile_status status = vf_candidates_list(found, kind, error);
        if (status == VFILE_OK)
            input->handles = (vfile **)vf_allocate_zeroed(&input->options.allocator,
                                                          (found->count + 1) * sizeof(vfile *));
        if (!input->handles) {
            vf_candidates_free(found);
            return status == VFILE_OK ? VF_NO_MEMORY(error) : status;
        }
    }
    input->is_listed = true;
    input->shown.members = found->names;
    input->shown.member_count = found->count;
    input->shown.likely_count = found->likely_count;
    input->shown.is_guess = found->is_guess;
    input->shown.has_players = found->has_players;
    return VFILE_OK;
}

vfile *vf_fit_member(vf_fit_input *input, size_t member, vfile_error *error)
{
    if (member == VF_ITSELF)
        return input->shown.file;
    if (!input->handles[member])
        input->handles[member] = vf_candidates_open(&input->candidates, member, error);
    return input->handles[member];
}

void vf_fit_release(vf_fit_input *input, size_t member)
{
    if (member != VF_ITSELF) {
        vfile_close(input->handles[member]);
        input->handles[member] = NULL;
    }
}

void vf_fit_show(vf_fit_input *input, size_t member, vfile *layer)
{
    vfile_fit_input *shown = &input->shown;
    vfile_close(shown->chosen);
    vfile_close(shown->layer);
    shown->member = vf_fit_member_name(input, member);
    shown->chosen = layer ? vf_retain(vf_fit_member(input, member, NULL)) : NULL;
    shown->layer = layer ? vf_retain(layer) : NULL;
    shown->note = NULL;
    shown->is_undecided = false;
}

static vfile_status settle(vf_fit_input *input, const char *name, vfile_error *error)
{
    size_t member = VF_ITSELF;
    if (input->shown.is_settled)
        return VFILE_ERR_NOT_FOUND;
    VF_TRY(vf_fit_list(input, error));
    VF_TRY(vf_candidates_find(&input->candidates, name, &member, error));
    input->settled = member;
    input->shown.is_settled = true;
    vf_fit_show(input, member, NULL);
    return VFILE_OK;
}

vfile_status vfile_fit_choose(vfile_fit *fit, const char *member, vfile_error *error)
{
    vfile_error failure;
    if (!fit || !member)
        return VF_NULL_ARGUMENT(error);
    fit->shown_flags = 0;
    /* One archive may hold both the ROM and its patches, and be given for both. */
    bool is_patch = vf_format_named(member, false) != NULL;
    vfile_status status = is_patch ? VFILE_ERR_NOT_FOUND : settle(&fit->original, member, &failure);
    for (vf_fit_input *in = fit->original.next; in && status == VFILE_ERR_NOT_FOUND; in = in->next)
        status = settle(in, member, &failure);
    if (is_patch && status == VFILE_ERR_NOT_FOUND)
        status = settle(&fit->original, member, &failure);
    if (status == VFILE_ERR_NOT_FOUND)
        return VF_FAIL(error, status, member, "is in no archive");
    return status == VFILE_OK ? status : vf_forward(error, &failure);
}

static vf_fit_input *input_at(const vfile_fit *fit, size_t number)
{
    vf_fit_input *input = fit ? (vf_fit_input *)&fit->original : NULL;
    for (; input && number; number--)
        input = input->next;
    return input;
}

const vfile_fit_input *vfile_fit_input_at(const vfile_fit *fit, size_t input)
{
    const vf_fit_input *found = input_at(fit, input);
    return found ? &found->shown : NULL;
}

vfile_status vfile_fit_list(vfile_fit *fit, size_t input, vfile_error *error)
{
    vfile_error failure;
    vf_fit_input *found = input_at(fit, input);
    if (!found)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL, "there is no such input");
    return vf_fit_list(found, &failure) == VFILE_OK ? VFILE_OK : vf_forward(error, &failure);
}

vfile *vfile_fit_open_member(vfile_fit *fit, size_t input, size_t member, vfile_error *error)
{
    vfile_error failure;
    vf_fit_input *found = input_at(fit, input);
    if (!found || member >= found->shown.member_count)
        return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL, "there is no such member"));
    vfile *file = vf_candidates_open(&found->candidates, member, &failure);
    return file ? file : vf_opened(NULL, vf_forward(error, &failure));
}

#endif
