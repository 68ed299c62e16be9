#include "update/fit_check.h"

#if VF_HAS_UPDATES

typedef struct fit {
    const vf_version_view *view;
    const vf_manifest *manifest;
    uint32_t flags;
    bool builds_on[VF_MAX_UPDATES + 1]; /* for each earlier update: whether they share a file */
    bool builds_on_any;
    vf_file_tally tally;
    size_t absent;      /* names of any kind, in the old version but not in the view */
    size_t conflicts;   /* with what earlier updates say */
    const char *sample; /* a name to give as an example */
    const char *first_absent;
} fit;

bool vf_member_fits(const vf_version_view *view, const vf_member *member, const vf_side *side)
{
    if (!member || side->kind == VFILE_FS_MISSING)
        return !member && side->kind == VFILE_FS_MISSING;
    vf_origin origin = vf_view_origin(view, member);
    if (side->kind == VFILE_FS_FOLDER)
        return member->kind == VF_MEMBER_FOLDER;
    if (side->kind == VFILE_FS_LINK)
        return member->kind == VF_MEMBER_LINK && strcmp(member->target, side->target) == 0;
    return vf_member_has_bytes(member) && member->size == side->size &&
           (!origin.listed_by || (origin.content && origin.content->checksum == side->checksum &&
                                  origin.is_executable == side->is_executable));
}

bool vf_is_players_own(const vf_version_view *view, const vf_member *member, const char *name,
                       uint32_t flags)
{
    return flags & VFILE_FS_KEEP_EDITS || (!member && vf_view_is_behind_link(view, name));
}

bool vf_seems_another_version(vf_file_tally tally)
{
    size_t wrong = tally.differing + tally.missing;
    return (tally.differing && (wrong > 1 || wrong == tally.files)) ||
           tally.missing > tally.files / 2;
}

/* A conflict is the best example, since it is certain. */
static void count(fit *f, size_t *counter, const char *name)
{
    if (!f->sample || (counter == &f->conflicts && *counter == 0))
        f->sample = name;
    ++*counter;
}

static void compare_entry(fit *f, const vf_entry *entry, const vf_member *member)
{
    const vf_side *side = &entry->before;
    uint8_t listed_by = vf_view_origin(f->view, member).listed_by;
    if (listed_by && side->kind != VFILE_FS_FOLDER)
        f->builds_on[listed_by] = f->builds_on_any = true;
    if (!member &&
        !(side->kind == VFILE_FS_FOLDER && vf_view_implies_folder(f->view, entry->name)) &&
        f->absent++ == 0)
        f->first_absent = entry->name;
    f->tally.files += side->kind == VFILE_FS_FILE;
    if (vf_member_fits(f->view, member, side))
        return;
    if (listed_by) {
        count(f, &f->conflicts, entry->name);
        return;
    }
    /* Copying a folder often loses its links, so only files tell the version. */
    if (side->kind == VFILE_FS_FILE &&
        !(entry->is_kept && vf_is_players_own(f->view, member, entry->name, f->flags)))
        count(f, member ? &f->tally.differing : &f->tally.missing, entry->name);
}

/* Whether the view is the new version. The absence of deleted files alone is no sign of it. */
static bool is_applied_already(const fit *f)
{
    bool has_sign = f->builds_on_any || f->conflicts || f->tally.differing;
    for (size_t i = 0; i < f->manifest->count; i++) {
        const vf_entry *entry = &f->manifest->entries[i];
        const vf_member *member = vf_view_find(f->view, entry->name, VFILE_FS_FILE);
        if (entry->after.kind == VFILE_FS_FILE) {
            if (!vf_member_fits(f->view, member, &entry->after))
                return false;
            has_sign |= entry->before.kind != VFILE_FS_FILE;
        } else if (entry->after.kind == VFILE_FS_MISSING && entry->before.kind == VFILE_FS_FILE &&
                   member && strcmp(member->name, entry->name) == 0) {
            return false;
        }
    }
    return has_sign;
}

static vfile_status judge(const fit *f, vfile_error *error)
{
    const char *owner = f->manifest->owner;
    size_t wrong =
        f->conflicts + f->tally.differing + (f->builds_on_any ? f->absent : f->tally.missing);
    bool is_certain = f->conflicts || (f->builds_on_any && f->absent);
    /* The caller may overrule a guess about stored files, since those are checked as they are read.
     * The files of an earlier update are not checked again, so a conflict with them is final. */
    if (wrong == 0 || (!is_certain && f->flags & VFILE_ANY_ORIGINAL))
        return VFILE_OK;
    const char *sample = vf_short_name(f->sample ? f->sample : f->first_absent);
    if (is_applied_already(f))
        return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, owner,
                       "the update seems to be applied already, or to be out of order: %s is not "
                       "as in the version before it",
                       sample);
    if (!is_certain && !vf_seems_another_version(f->tally))
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_WRONG_ORIGINAL, owner,
                   "made for another version: an update was skipped or is out of order%s (%zu %s, "
                   "such as %s)",
                   is_certain ? "" : ", or the files were changed", wrong,
                   wrong == 1 ? "name differs" : "names differ", sample);
}

vfile_status vf_check_fit(const vf_version_view *view, const vf_manifest *manifest,
                          const vf_member *const *found, const bool *is_listed, uint32_t flags,
                          vfile_error *error)
{
    fit f = {.view = view, .manifest = manifest, .flags = flags};
    for (size_t i = 0; i < manifest->count; i++)
        if (manifest->entries[i].before.kind != VFILE_FS_MISSING)
            compare_entry(&f, &manifest->entries[i], found[i]);
    for (size_t i = 0; i < view->catalog.members.count; i++) {
        const vf_member *member = vf_catalog_member(&view->catalog, i);
        if (!is_listed[i] && f.builds_on[vf_view_origin(view, member).listed_by])
            count(&f, &f.conflicts, member->name);
    }
    return judge(&f, error);
}

#endif
