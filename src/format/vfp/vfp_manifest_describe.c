#include "format/vfp/vfp_manifest_describe.h"

#include "format/vfp/vfp_update.h"

#if VF_HAS_MANIFEST && VFILE_WITH_DESCRIBE

typedef enum change {
    ADDED,
    CHANGED,
    DELETED,
    MODE,
    UNCHANGED,
    CHANGES
} change;

static const char *const words[CHANGES] = {"ADDED", "CHANGED", "DELETED", "MODE", "UNCHANGED"};

static change change_of(const vf_entry *entry)
{
    if (entry->is_kept)
        return entry->before.is_executable == entry->after.is_executable ? UNCHANGED : MODE;
    if (entry->before.kind == VFILE_FS_MISSING)
        return ADDED;
    return entry->after.kind == VFILE_FS_MISSING ? DELETED : CHANGED;
}

static void say_side(const vf_side *side, vf_text *text)
{
    if (side->kind == VFILE_FS_FILE)
        vf_say(text, "%" PRIu64 " bytes%s", side->size, side->is_executable ? ", executable" : "");
    else if (side->kind == VFILE_FS_LINK)
        vf_say(text, "link to %s", side->target);
    else if (side->kind == VFILE_FS_FOLDER)
        vf_say(text, "folder");
}

static vfile_status say_entry(const vf_manifest *manifest, const vf_entry *entry,
                              const vf_range_costs *costs, vf_text *text, vfile_error *error)
{
    change what = change_of(entry);
    vf_say(text, "%s %s: ", words[what], entry->name);
    if (what != UNCHANGED)
        say_side(&entry->before, text);
    if (what == CHANGED || what == MODE)
        vf_say(text, " -> ");
    say_side(&entry->after, text);
    if (!entry->is_kept && entry->after.kind == VFILE_FS_FILE) {
        uint64_t cost = 0;
        if (entry->is_copy)
            vf_say(text, "; a copy of the %s %s",
                   entry->source % VF_SIDES == VF_OLD ? "old" : "new",
                   manifest->entries[entry->source / VF_SIDES].name);
        else if (entry->after.size)
            VF_TRY(costs->measure(costs->context, entry->after.offset, entry->after.size, &cost,
                                  error));
        vf_say(text, "; costs %" PRIu64 " bytes", cost);
    }
    vf_say(text, "\n");
    return text->status;
}

static vfile_status say_changes(const vf_manifest *manifest, const vf_range_costs *costs,
                                vf_text *text, vfile_error *error)
{
    size_t counts[CHANGES] = {0};
    for (size_t i = 0; i < manifest->count; i++)
        counts[change_of(&manifest->entries[i])]++;
    vf_say(text, "FROM VERSION %016" PRIx64 "\nTO VERSION %016" PRIx64 "\n",
           vf_manifest_version(manifest, VF_OLD), vf_manifest_version(manifest, VF_NEW));
    vf_say(text,
           "UPDATE OF A FOLDER: %zu added, %zu changed, %zu deleted, %zu with a new mode, "
           "%zu unchanged\n",
           counts[ADDED], counts[CHANGED], counts[DELETED], counts[MODE], counts[UNCHANGED]);
    for (size_t i = 0; i < manifest->count; i++)
        if (text->lists_commands || change_of(&manifest->entries[i]) != UNCHANGED)
            VF_TRY(say_entry(manifest, &manifest->entries[i], costs, text, error));
    for (size_t i = 0; i < manifest->count; i++)
        if (manifest->entries[i].is_needed)
            vf_say(text, "NEEDS %s: unchanged, but new files draw on it\n",
                   manifest->entries[i].name);
    return text->status;
}

vfile_status vf_vfp_describe_manifest(vfile *patch, const vf_range_costs *costs, vf_text *text,
                                      const vfile_options *options, vfile_error *error)
{
    vf_manifest manifest;
    vfile_status status = vf_manifest_load(&manifest, patch, options, error);
    if (status == VFILE_OK && manifest.result_size != costs->result_size)
        status = VF_FAIL(error, VFILE_ERR_CORRUPT, patch->name,
                         "corrupt manifest: its new files do not add up to the result");
    if (status == VFILE_OK)
        status = vf_manifest_find_needed(&manifest, patch, error);
    if (status == VFILE_OK)
        status = say_changes(&manifest, costs, text, error);
    vf_manifest_free(&manifest);
    return status;
}

#endif
