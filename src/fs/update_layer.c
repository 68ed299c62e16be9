#include "fs/update_layer.h"

#include "core/bounds.h"
#include "format/vfp/vfp.h"
#include "format/vfp/vfp_update.h"
#include "fs/listing.h"
#include "fs/new_file.h"
#include "fs/update_fit.h"

#if VF_HAS_UPDATES

typedef struct merger {
    vf_layer *layer;
    vf_update *update;
    vf_fit fit;
    uint8_t *is_revived; /* for each entry: a deleted folder that stays for an unknown file */
    vfile_error *error;
} merger;

vfile_status vf_update_recognise(vfile *file, bool *is_update, vfile_error *error)
{
    uint8_t head[VF_HEAD_SIZE];
    VF_TRY(vf_read_padded(file, head, sizeof head, 0, error));
    *is_update = vf_vfp_is_update(head);
    return VFILE_OK;
}

vfile_status vf_update_load_manifest(vfile *patch, const vfile_options *options,
                                     vf_manifest *manifest, vfile_error *error)
{
    vf_array bytes = {0};
    *manifest = (vf_manifest){.allocator = &options->allocator};
    vfile_status status = vf_vfp_read_manifest(patch, options, &bytes, error);
    if (status == VFILE_OK)
        status = vf_manifest_parse(manifest, &bytes, patch->name, &options->allocator, error);
    vf_array_free(&bytes, &options->allocator);
    return status;
}

/* `target` is NULL but for a link. */
static vfile_status show(merger *m, vf_member member, const char *name, const char *target,
                         vf_origin origin)
{
    vf_catalog *catalog = &m->layer->catalog;
    VF_TRY(vf_catalog_add_exact(catalog, member, name, strlen(name), m->error));
    if (target)
        VF_TRY(vf_catalog_set_target(catalog, catalog->members.count - 1, target, strlen(target),
                                     m->error));
    return vf_array_append(&m->update->origins, catalog->allocator, &origin, 1, sizeof origin)
               ? VFILE_OK
               : VF_NO_MEMORY(m->error);
}

static vf_origin origin_of_changed(vf_update *update, const vf_entry *entry, vf_found replaced)
{
    if (entry->is_copy && entry->source % VF_SIDES == VF_OLD)
        return update->old_origins[entry->source / VF_SIDES];
    if (entry->is_copy)
        entry = &update->manifest.entries[entry->source / VF_SIDES];
    return (vf_origin){.stored = replaced, .update = update, .entry = entry, .is_new = true};
}

static vfile_status show_entry(merger *m, const vf_entry *entry, vf_origin origin)
{
    const vf_manifest *manifest = &m->update->manifest;
    const vf_side *side = &entry->after;
    if (side->kind != entry->before.kind)
        origin = (vf_origin){0};
    if (side->kind == VFILE_FS_FOLDER && !entry->is_kept) /* the user may have one of that name */
        origin = vf_origin_of(vf_fit_find(m->update, entry, VFILE_FS_FOLDER));
    if (side->kind == VFILE_FS_FILE && !entry->is_kept)
        origin = origin_of_changed(m->update, entry, origin.stored);
    origin.voucher = (uint8_t)(m->layer->fs->update_count + 1);
    origin.is_executable = side->is_executable;
    origin.checksum = side->checksum;
    vf_member member = {.size = side->size,

                        .kind = side->kind == VFILE_FS_FOLDER ? VF_MEMBER_FOLDER : VF_MEMBER_FILE,
                        .is_unreadable =
                            origin.stored.member && origin.stored.member->is_unreadable};
    return show(m, member, vf_manifest_text(manifest, entry->name),
                side->kind == VFILE_FS_LINK ? vf_manifest_text(manifest, side->target) : NULL,
                origin);
}

static vfile_status revive_folder(merger *m, const vf_entry *entry, const char *name)
{
    size_t number = (size_t)(entry - m->update->manifest.entries);
    vf_origin origin = {.stored = m->update->old_origins[number].stored};
    if (entry->before.kind != VFILE_FS_FOLDER || m->is_revived[number])
        return VFILE_OK;
    m->is_revived[number] = true;
    return show(m, (vf_member){.kind = VF_MEMBER_FOLDER}, name, NULL, origin);
}

/* A member that the update does not know shows through, unless the new version needs its place. */
static vfile_status show_unknown(void *context, vf_found found)
{
    merger *m = context;
    if (!vf_fit_note_member(&m->fit, found))
        return VFILE_OK;
    const char *name = vf_found_name(found);
    char path[VF_MAX_NAME + 2];
    for (size_t length = 0; name[length];) {
        const char *slash = strchr(name + length + 1, '/');
        length = slash ? (size_t)(slash - name) : strlen(name);
        memcpy(path, name, length);
        path[length] = '\0';
        bool is_parent = slash && slash[1];
        const vf_entry *entry = vf_manifest_find(&m->update->manifest, path);
        if (!entry)
            break;
        if (entry->after.kind != VFILE_FS_MISSING &&
            (!is_parent || entry->after.kind != VFILE_FS_FOLDER))
            return VFILE_OK;
        if (!is_parent)
            break;
        if (entry->after.kind == VFILE_FS_MISSING)
            VF_TRY(revive_folder(m, entry, path));
    }
    return show(m, *found.member, name,
                found.member->kind == VF_MEMBER_LINK ? vf_found_target(found) : NULL,
                vf_origin_of(found));
}

static vfile_status merge(merger *m)
{
    vf_update *update = m->update;
    const vf_manifest *manifest = &update->manifest;
    VF_TRY(vf_fit_survey(&m->fit, update, m->error));
    m->is_revived = vf_allocate_zeroed(manifest->allocator, manifest->count);
    /* Room for a few unknown files saves moving the rest for them. */
    size_t likely = manifest->count + manifest->count / 16 + 16;
    if (!m->is_revived ||
        !vf_array_resize(&update->origins, manifest->allocator, likely, sizeof(vf_origin)) ||
        !vf_array_resize(&m->layer->catalog.members, manifest->allocator, likely,
                         sizeof(vf_member)))
        return VF_NO_MEMORY(m->error);
    VF_TRY(vf_fs_walk(update->fs, show_unknown, m, m->error));
    VF_TRY(vf_fit_judge(&m->fit, m->error));
    /* These come last, so that they win a look-up that matches no name exactly. */
    for (size_t i = 0; i < manifest->count; i++)
        if (manifest->entries[i].after.kind != VFILE_FS_MISSING)
            VF_TRY(show_entry(m, &manifest->entries[i], update->old_origins[i]));
    return VFILE_OK;
}

vfile_status vf_update_list(vf_layer *layer, vfile_error *error)
{
    vfile_fs *fs = layer->fs;
    const vfile_allocator *allocator = &fs->options.allocator;
    if (fs->update_count == VF_MAX_UPDATES)
        return VF_FAIL(error, VFILE_ERR_LIMIT, layer->archive->name,
                       "more than %u updates in one search path", VF_MAX_UPDATES);
    vf_update *update = layer->update = vf_allocate(allocator, sizeof *update);
    if (!update)
        return VF_NO_MEMORY(error);
    *update = (vf_update){.fs = fs, .patch = layer->archive};
    VF_TRY(vf_update_load_manifest(update->patch, &fs->options, &update->manifest, error));
    VF_TRY(vf_update_open_reader(update, error));
    update->old_origins = vf_allocate_array(allocator, update->manifest.count, sizeof(vf_origin));
    update->checked =
        vf_allocate_zeroed(allocator, update->manifest.checksums.count * sizeof *update->checked);
    if (!update->old_origins || !update->checked)
        return VF_NO_MEMORY(error);
    merger m = {.layer = layer, .update = update, .error = error};
    vfile_status status = merge(&m);
    vf_fit_end(&m.fit);
    vf_release(allocator, m.is_revived);
    return status;
}

void vf_update_free(vf_update *update)
{
    if (!update)
        return;
    const vfile_allocator *allocator = &update->fs->options.allocator;
    vf_update_close_readers(update);
    vf_manifest_free(&update->manifest);
    vf_array_free(&update->origins, allocator);
    vf_release(allocator, update->old_origins);
    vf_release(allocator, update->checked);
    vf_release(allocator, update);
}

#endif
