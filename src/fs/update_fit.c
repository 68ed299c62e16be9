#include "fs/update_fit.h"

#include "fs/lookup.h"

#if VF_HAS_UPDATES

typedef enum likeness {
    SAME,
    ABSENT,
    DIFFERENT
} likeness;

static const char *name_of_entry(const vf_update *update, const vf_entry *entry)
{
    return vf_manifest_text(&update->manifest, entry->name);
}

vf_found vf_fit_find(const vf_update *update, const vf_entry *entry, vfile_fs_kind kind)
{
    const char *name = name_of_entry(update, entry);
    vf_prefix folder;
    vf_found found = {0};
    if (kind == VFILE_FS_FOLDER && vf_prefix_make(&folder, name))
        found = vf_fs_folder_member(update->fs, &folder);
    else if (kind != VFILE_FS_MISSING)
        found = vf_fs_find(update->fs, name, VFILE_FS_LINKS);
    /* An install may have lost the case of its names, but an update has not. */
    if (!found.member || vf_name_compare(vf_found_name(found), name, strlen(name)) != 0 ||
        (vf_origin_of(found).voucher && strncmp(vf_found_name(found), name, strlen(name)) != 0))
        return (vf_found){0};
    return found;
}

/* An earlier update says exactly what it left there. */
static bool is_as_vouched(const vf_manifest *manifest, const vf_side *side, vf_found found)
{
    const vf_member *member = found.member;
    vf_origin origin = vf_origin_of(found);
    if (side->kind == VFILE_FS_LINK)
        return member->kind == VF_MEMBER_LINK &&
               strcmp(vf_found_target(found), vf_manifest_text(manifest, side->target)) == 0;
    return side->kind == VFILE_FS_FOLDER ||
           (member->kind == VF_MEMBER_FILE && member->size == side->size &&
            origin.checksum == side->checksum && origin.is_executable == side->is_executable);
}

static bool holds_bytes(const vf_member *member)
{
    return member->kind == VF_MEMBER_FILE || member->leads_to_file;
}

static likeness compare(const vf_update *update, const vf_side *side, vf_found found)
{
    if (!found.member)
        return ABSENT;
    if (vf_origin_of(found).voucher)
        return is_as_vouched(&update->manifest, side, found) ? SAME : DIFFERENT;
    /* Links and modes are what copying a folder loses first, so they tell nothing. */
    if (side->kind != VFILE_FS_FILE)
        return SAME;
    return holds_bytes(found.member) && found.member->size == side->size ? SAME : DIFFERENT;
}

static size_t number_beneath(vf_found found)
{
    return found.layer->first_number + vf_member_number(&found.layer->catalog, found.member);
}

static void count(vf_fit *fit, size_t *counter, const char *name)
{
    if (!fit->sample || (counter == &fit->conflicts && *counter == 0))
        fit->sample = name;
    ++*counter;
}

static bool is_implied_folder(const vf_update *update, const vf_entry *entry)
{
    vf_prefix folder;
    if (entry->before.kind != VFILE_FS_FOLDER ||
        !vf_prefix_make(&folder, name_of_entry(update, entry)))
        return false;
    for (const vf_layer *layer = update->fs->top; layer; layer = vf_layer_beneath(layer))
        if (vf_layer_has_folder(layer, &folder, true))
            return true;
    return false;
}

static vf_origin survey_entry(vf_fit *fit, const vf_entry *entry)
{
    vf_update *update = fit->update;
    const char *name = name_of_entry(update, entry);
    bool is_file = entry->before.kind == VFILE_FS_FILE;
    vf_found found = vf_fit_find(update, entry, entry->before.kind);
    vf_origin origin = vf_origin_of(found);
    likeness like = compare(update, &entry->before, found);
    if (found.member)
        fit->is_listed[number_beneath(found)] = true;
    if (origin.voucher && entry->before.kind != VFILE_FS_FOLDER)
        fit->builds_on[origin.voucher] = fit->builds_on_any = true;
    fit->files += is_file;
    if (like == DIFFERENT)
        count(fit, origin.voucher ? &fit->conflicts : &fit->differing, name);
    else if (like == ABSENT && is_file)
        count(fit, &fit->missing, name);
    if (like == ABSENT && !is_implied_folder(update, entry) && fit->absent++ == 0)
        fit->first_absent = name;

    if (!is_file || origin.entry)
        return origin;
    return (vf_origin){.stored = found.member && holds_bytes(found.member) ? origin.stored
                                                                           : (vf_found){0},
                       .update = update,
                       .entry = entry};
}

vfile_status vf_fit_survey(vf_fit *fit, vf_update *update, vfile_error *error)
{
    const vf_layer *top = update->fs->top;
    const vf_manifest *manifest = &update->manifest;
    *fit = (vf_fit){.update = update};
    fit->is_listed = vf_allocate_zeroed(manifest->allocator,
                                        top ? top->first_number + top->catalog.members.count : 0);
    if (!fit->is_listed)
        return VF_NO_MEMORY(error);
    for (size_t i = 0; i < manifest->count; i++)
        update->old_origins[i] = manifest->entries[i].before.kind == VFILE_FS_MISSING
                                     ? (vf_origin){0}
                                     : survey_entry(fit, &manifest->entries[i]);
    return VFILE_OK;
}

bool vf_fit_note_member(vf_fit *fit, vf_found found)
{
    if (fit->is_listed[number_beneath(found)])
        return false;
    if (fit->builds_on[vf_origin_of(found).voucher])
        count(fit, &fit->conflicts, vf_found_name(found));
    return true;
}

/* Whether the layers show the new version. The absence of deleted files alone is no sign of it. */
static bool is_applied_already(const vf_fit *fit)
{
    const vf_update *update = fit->update;
    bool has_sign = fit->builds_on_any || fit->conflicts || fit->differing;
    for (size_t i = 0; i < update->manifest.count; i++) {
        const vf_entry *entry = &update->manifest.entries[i];
        const vf_side *after = &entry->after;
        if (after->kind == VFILE_FS_MISSING && entry->before.kind == VFILE_FS_FILE) {
            vf_found left = vf_fit_find(update, entry, VFILE_FS_FILE);
            if (left.member && strcmp(vf_found_name(left), name_of_entry(update, entry)) == 0)
                return false;
        } else if (after->kind == VFILE_FS_FILE) {
            if (compare(update, after, vf_fit_find(update, entry, VFILE_FS_FILE)) != SAME)
                return false;
            has_sign |= entry->before.kind != VFILE_FS_FILE;
        }
    }
    return has_sign;
}

/* Sizes alone cannot prove anything, but damage seldom resizes one file and hits another too. */
static bool seems_another_version(const vf_fit *fit)
{
    size_t wrong = fit->differing + fit->missing;
    return (fit->differing && (wrong > 1 || wrong == fit->files)) || fit->missing > fit->files / 2;
}

vfile_status vf_fit_judge(const vf_fit *fit, vfile_error *error)
{
    const char *owner = fit->update->patch->name;
    size_t wrong =
        fit->conflicts + fit->differing + (fit->builds_on_any ? fit->absent : fit->missing);
    if (wrong == 0)
        return VFILE_OK;
    const char *sample = vf_short_name(fit->sample ? fit->sample : fit->first_absent);
    bool is_certain = fit->conflicts || (fit->builds_on_any && fit->absent);
    /* A guess may be overruled, since old files are checked as they are read. New ones are not. */
    if (!is_certain && fit->update->fs->options.flags & VFILE_ANY_ORIGINAL)
        return VFILE_OK;
    if (is_applied_already(fit))
        return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, owner,
                       "the update seems to be applied already, or to be out of order: %s is not "
                       "as in the version before it",
                       sample);
    if (!is_certain && !seems_another_version(fit))
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, owner,
                   "made for another version: an update was skipped or is out of order%s (%zu %s, "
                   "such as %s)",
                   is_certain ? "" : ", or the files were changed", wrong,
                   wrong == 1 ? "name differs" : "names differ", sample);
}

void vf_fit_end(vf_fit *fit)
{
    vf_release(fit->update->manifest.allocator, fit->is_listed);
}

#endif
