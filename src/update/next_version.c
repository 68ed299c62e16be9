/* An update is added in four steps: find its old names in the old view, check that they fit, make
 * its records of files, and build the next view. */
#include "cache/pages.h"
#include "core/bounds.h"
#include "format/vfp/vfp_update.h"
#include "update/fit_check.h"

#if VF_HAS_UPDATES

typedef struct builder {
    vf_update *update;
    uint8_t number; /* of the update, from 1 */
    uint32_t flags;
    const vfile_allocator *allocator;
    vf_manifest manifest;
    const vf_version_view *old;
    vf_version_view *next;
    const vf_member **found; /* for each entry: what the old view has for its old side */
    vf_content **contents;   /* for each side of each entry, numbered as the sources of copies */
    bool *is_listed;         /* for each old member: whether an entry has found it */
    bool *is_folder_kept;    /* for each entry: a deleted folder that stays for an unknown file */
    vfile_error *error;
} builder;

static vfile_status find_old_names(builder *b)
{
    size_t count = b->manifest.count;
    b->found = vf_allocate_zeroed(b->allocator, count * sizeof(vf_member *));
    b->contents = vf_allocate_zeroed(b->allocator, count * VF_SIDES * sizeof(vf_content *));
    b->is_listed = vf_allocate_zeroed(b->allocator, b->old->catalog.members.count * sizeof(bool));
    b->is_folder_kept = vf_allocate_zeroed(b->allocator, count * sizeof(bool));
    if (!b->found || !b->contents || !b->is_listed || !b->is_folder_kept)
        return VF_NO_MEMORY(b->error);
    for (size_t i = 0; i < count; i++) {
        const vf_entry *entry = &b->manifest.entries[i];
        if (i + VF_NAMES_AHEAD < count)
            vf_catalog_expect(&b->old->catalog, entry[VF_NAMES_AHEAD].name);
        if (entry->before.kind != VFILE_FS_MISSING)
            b->found[i] = vf_view_find(b->old, entry->name, entry->before.kind);
        if (b->found[i])
            b->is_listed[vf_member_number(&b->old->catalog, b->found[i])] = true;
    }
    return VFILE_OK;
}

/* A text that outlives the manifest: `known` if that is the same, which may be NULL. */
static vfile_status keep_text(builder *b, const char *text, const char *known, const char **kept)
{
    *kept = known && strcmp(known, text) == 0
                ? known
                : vf_arena_copy(&b->update->bytes, b->allocator, text);
    return *kept ? VFILE_OK : VF_NO_MEMORY(b->error);
}

static vfile_status keep_name(builder *b, size_t number, bool is_folder, const char **kept)
{
    char name[VF_MAX_NAME + 2];
    size_t length = strlen(b->manifest.entries[number].name);
    memcpy(name, b->manifest.entries[number].name, length);
    name[length] = is_folder ? '/' : '\0';
    name[length + 1] = '\0';
    return keep_text(b, name, b->found[number] ? b->found[number]->name : NULL, kept);
}

/* ---- Records of files ---- */

static bool is_first_to_list(const builder *b, size_t number)
{
    return b->manifest.entries[number].before.kind == VFILE_FS_FILE &&
           !vf_view_origin(b->old, b->found[number]).content;
}

static vfile_status add_content(builder *b, size_t number, bool is_new)
{
    vf_update *update = b->update;
    const vf_entry *entry = &b->manifest.entries[number];
    const vf_side *side = is_new ? &entry->after : &entry->before;
    vf_content *content = &update->contents[update->content_count++];
    *content = (vf_content){
        .update = update,
        .size = side->size,
        .offset = content > update->contents ? content[-1].offset + content[-1].size : 0,
        .checksum = side->checksum,
        .is_new = is_new};
    b->contents[number * VF_SIDES + (is_new ? VF_NEW : VF_OLD)] = content;
    VF_TRY(keep_name(b, number, false, &content->name));
    if (is_new)
        return VFILE_OK;
    if (b->found[number] && vf_member_has_bytes(b->found[number]))
        content->stored = vf_view_origin(b->old, b->found[number]).stored;
    size_t stretches = (size_t)vf_stretch_count(side->size);
    size_t size = stretches * VF_MANIFEST_CHECKSUM_SIZE;
    uint8_t *room =
        vf_arena_take(&update->bytes, b->allocator, size + vf_stretch_map_size(stretches));
    if (!room)
        return VF_NO_MEMORY(b->error);
    content->checksums = memcpy(room, entry->checksums, size);
    content->marks.bits = room + size;
    return VFILE_OK;
}

static vfile_status add_to_original(builder *b, vf_content *content, uint64_t offset)
{
    vf_update *update = b->update;
    vf_content_run *last =
        update->runs.count ? (vf_content_run *)update->runs.items + update->runs.count - 1 : NULL;
    update->old_file_count++;
    update->draws_on_update |= content->is_new;
    if (last && last->first->update == content->update && last->first + last->count == content) {
        last->count++;
        return VFILE_OK;
    }
    return vf_array_append(&update->runs, b->allocator, &(vf_content_run){offset, content, 1}, 1,
                           sizeof(vf_content_run))
               ? VFILE_OK
               : VF_NO_MEMORY(b->error);
}

static vfile_status make_contents(builder *b)
{
    const vf_entry *entries = b->manifest.entries;
    size_t count = 0;
    for (size_t i = 0; i < b->manifest.count; i++)
        count += (size_t)vf_entry_is_in_result(&entries[i]) + is_first_to_list(b, i);
    b->update->contents = vf_allocate_array(b->allocator, count, sizeof(vf_content));
    if (!b->update->contents)
        return VF_NO_MEMORY(b->error);
    for (size_t i = 0; i < b->manifest.count; i++)
        if (vf_entry_is_in_result(&entries[i]))
            VF_TRY(add_content(b, i, true));
    for (size_t i = 0; i < b->manifest.count; i++) {
        vf_content **content = &b->contents[i * VF_SIDES + VF_OLD];
        if (entries[i].before.kind != VFILE_FS_FILE)
            continue;
        *content = vf_view_origin(b->old, b->found[i]).content;
        if (!*content)
            VF_TRY(add_content(b, i, false));
        VF_TRY(add_to_original(b, *content, entries[i].before.offset));
    }
    return VFILE_OK;
}

/* ---- The next view ---- */

static vf_origin old_origin(const builder *b, size_t number)
{
    vf_origin origin = vf_view_origin(b->old, b->found[number]);
    origin.content = b->contents[number * VF_SIDES + VF_OLD];
    if (origin.content && !origin.content->is_new)
        origin.stored = origin.content->stored;
    return origin;
}

static vf_origin new_origin(const builder *b, size_t number)
{
    const vf_entry *entry = &b->manifest.entries[number];
    vf_origin origin =
        entry->after.kind == entry->before.kind ? old_origin(b, number) : (vf_origin){0};
    if (entry->is_kept)
        return origin;
    if (entry->after.kind == VFILE_FS_FOLDER) /* the player may have one of that name */
        origin = vf_view_origin(b->old, vf_view_find(b->old, entry->name, VFILE_FS_FOLDER));
    if (entry->is_copy && entry->source % VF_SIDES == VF_OLD)
        origin = old_origin(b, entry->source / VF_SIDES);
    else
        origin.content = b->contents[entry->is_copy ? entry->source : number * VF_SIDES + VF_NEW];
    origin.changed_by = b->number;
    return origin;
}

static vfile_status show_entry(builder *b, size_t number)
{
    const vf_side *side = &b->manifest.entries[number].after;
    vf_origin origin = new_origin(b, number);
    const vf_member *stored = origin.stored.member;
    origin.listed_by = b->number;
    origin.is_executable = side->is_executable;
    vf_member member = {.size = side->size,
                        .kind = side->kind == VFILE_FS_FOLDER ? VF_MEMBER_FOLDER
                                : side->kind == VFILE_FS_LINK ? VF_MEMBER_LINK
                                                              : VF_MEMBER_FILE,
                        .is_unreadable = stored && stored->is_unreadable,
                        .has_long_names = stored && stored->has_long_names,
                        .is_absent = b->flags & VFILE_FS_KEEP_EDITS && origin.content &&
                                     !origin.changed_by && !stored};
    VF_TRY(keep_name(b, number, side->kind == VFILE_FS_FOLDER, &member.name));
    if (side->kind == VFILE_FS_LINK)
        VF_TRY(keep_text(b, side->target, b->found[number] ? b->found[number]->target : NULL,
                         &member.target));
    return vf_view_add(b->next, &member, origin, b->error);
}

static vfile_status keep_folder(builder *b, const vf_entry *entry)
{
    size_t number = (size_t)(entry - b->manifest.entries);
    vf_member member = {.kind = VF_MEMBER_FOLDER};
    if (entry->before.kind != VFILE_FS_FOLDER || b->is_folder_kept[number])
        return VFILE_OK;
    b->is_folder_kept[number] = true;
    VF_TRY(keep_name(b, number, true, &member.name));
    return vf_view_add(b->next, &member, (vf_origin){.stored = old_origin(b, number).stored},
                       b->error);
}

/* Whether an entry is a folder in which the update changes nothing. */
static bool is_untouched_folder(const vf_manifest *manifest, const vf_entry *folder)
{
    size_t length = strlen(folder->name);
    for (const vf_entry *entry = folder; entry < manifest->entries + manifest->count; entry++) {
        if (entry > folder &&
            (strncmp(entry->name, folder->name, length) != 0 || entry->name[length] != '/'))
            break;
        if (!entry->is_kept)
            return false;
    }
    return folder->after.kind == VFILE_FS_FOLDER;
}

/* A member that the update does not know shows through, unless the new version needs its place. */
static vfile_status show_unknown(builder *b, const vf_member *member)
{
    const char *name = member->name;
    char path[VF_MAX_NAME + 2];
    for (size_t length = 0; name[length];) {
        const char *slash = strchr(name + length + 1, '/');
        length = slash ? (size_t)(slash - name) : strlen(name);
        memcpy(path, name, length);
        path[length] = '\0';
        bool is_parent = slash && slash[1];
        const vf_entry *entry = vf_manifest_find(&b->manifest, path);
        if (!entry || (!is_parent && member->kind == VF_MEMBER_LINK &&
                       !vf_member_has_bytes(member) && is_untouched_folder(&b->manifest, entry)))
            break;
        if (entry->after.kind != VFILE_FS_MISSING &&
            (!is_parent || entry->after.kind != VFILE_FS_FOLDER))
            return VFILE_OK;
        if (!is_parent)
            break;
        if (entry->after.kind == VFILE_FS_MISSING)
            VF_TRY(keep_folder(b, entry));
    }
    return vf_view_add(b->next, member, vf_view_origin(b->old, member), b->error);
}

static vfile_status make_view(builder *b)
{
    const vf_catalog *old = &b->old->catalog;
    size_t count = b->manifest.count;
    for (size_t i = 0; i < old->members.count; i++)
        count += !b->is_listed[i];
    VF_TRY(vf_view_start(b->next, b->allocator, count, b->error));
    b->next->catalog.owner = b->manifest.owner;
    for (size_t i = 0; i < old->members.count; i++)
        if (!b->is_listed[i])
            VF_TRY(show_unknown(b, vf_catalog_member(old, i)));
    /* These come last, so that they win a look-up that matches no name exactly. */
    for (size_t i = 0; i < b->manifest.count; i++)
        if (b->manifest.entries[i].after.kind != VFILE_FS_MISSING)
            VF_TRY(show_entry(b, i));
    return vf_catalog_index(&b->next->catalog, b->error);
}

/* ---- The whole ---- */

static vfile_status build(builder *b)
{
    vf_update *update = b->update;
    VF_TRY(vf_manifest_load(&b->manifest, update->patch, update->chain->options, b->error));
    update->original_size = b->manifest.original_size;
    update->result_size = b->manifest.result_size;
    VF_TRY(vf_update_check_patch(update, b->error));
    VF_TRY(find_old_names(b));
    VF_TRY(vf_check_fit(b->old, &b->manifest, b->found, b->is_listed, b->flags, b->error));
    VF_TRY(make_contents(b));
    return make_view(b);
}

/* Each content starts a page of its own, and so adds at most one. */
static uint64_t page_after(const vf_update *update)
{
    return update->first_page + (update->original_size + update->result_size) / VF_PAGE_BYTES +
           update->content_count + 1;
}

vfile_status vf_chain_add(vf_chain *chain, vfile *patch, const vf_version_view *old, uint32_t flags,
                          vf_version_view *next, vfile_error *error)
{
    const vfile_allocator *allocator = &chain->options->allocator;
    *next = (vf_version_view){0};
    if (chain->count == VF_MAX_UPDATES)
        return VF_FAIL(error, VFILE_ERR_LIMIT, patch->name,
                       "more than %u updates in one search path", VF_MAX_UPDATES);
    vf_update *update = vf_allocate(allocator, sizeof *update);
    if (!update)
        return VF_NO_MEMORY(error);
    *update =
        (vf_update){.chain = chain,
                    .patch = vf_retain(patch),
                    .first_page = chain->count ? page_after(chain->updates[chain->count - 1]) : 0};
    chain->updates[chain->count++] = update;
    builder b = {update,     (uint8_t)chain->count, flags,         allocator,
                 .old = old, .next = next,          .error = error};
    vfile_status status = build(&b);
    vf_manifest_free(&b.manifest);
    vf_release(allocator, b.found);
    vf_release(allocator, b.contents);
    vf_release(allocator, b.is_listed);
    vf_release(allocator, b.is_folder_kept);
    if (status != VFILE_OK) {
        vf_view_free(next);
        vf_chain_truncate(chain, chain->count - 1);
    }
    return status;
}

void vf_chain_truncate(vf_chain *chain, unsigned count)
{
    const vfile_allocator *allocator = &chain->options->allocator;
    vf_close_idle_files(chain);
    while (chain->count > count) {
        vf_update *update = chain->updates[--chain->count];
        vf_update_close_readers(update);
        vfile_close(update->patch);
        vf_release(allocator, update->contents);
        vf_array_free(&update->runs, allocator);
        vf_arena_free(&update->bytes, allocator);
        vf_release(allocator, update);
    }
}

#endif
