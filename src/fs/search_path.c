/* A search path's life, and adding its layers. */
#include "fs/search_path.h"

#include "archive/directory.h"
#include "fs/lookup.h"
#include "fs/new_file.h"
#include "fs/old_file.h"
#include "fs/patch_names.h"
#include "fs/update_layer.h"
#include "fs/verdict.h"

#if VFILE_WITH_FS

vfile_fs *vfile_fs_create(const vfile_options *options, vfile_error *error)
{
    vfile_options resolved;
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    vfile_fs *fs = vf_allocate_zeroed(&resolved.allocator, sizeof *fs);
    if (!fs) {
        (void)VF_NO_MEMORY(error);
        return NULL;
    }
    fs->options = resolved;
    fs->options.flags |= VFILE_CHECK_READS;
    fs->references = 1;
    vf_lock_init(&fs->lock);
    return fs;
}

static void free_layer(vfile_fs *fs, vf_layer *layer)
{
#if VF_HAS_UPDATES
    vf_update_free(layer->update);
#endif
    vf_verdicts_free(layer);
    vf_catalog_free(&layer->catalog);
    vfile_close(layer->archive);
    vf_release(&fs->options.allocator, layer->root);
    vf_release(&fs->options.allocator, layer);
}

void vfile_fs_close(vfile_fs *fs)
{
    if (!fs || VF_DECREMENT(&fs->references))
        return;
    while (fs->idle_count)
        vfile_close(fs->idle_files[--fs->idle_count].file);
    while (fs->top) {
        vf_layer *layer = fs->top;
        fs->top = layer->below;
        free_layer(fs, layer);
    }
    vf_lock_destroy(&fs->lock);
    vfile_allocator allocator = fs->options.allocator;
    vf_release(&allocator, fs);
}

static vfile_status list_file(vf_layer *layer, vfile *archive, vfile_error *error)
{
    layer->archive = vf_retain(archive);
    layer->catalog.owner = archive->name;
#if VF_HAS_UPDATES
    bool is_update;
    VF_TRY(vf_update_recognise(archive, &is_update, error));
    if (is_update)
        return vf_update_list(layer, error);
#endif
    return vf_layer_list_archive(layer, error);
}

static void push_layer(vfile_fs *fs, vf_layer *layer)
{
    const vf_layer *beneath = vf_layer_beneath(layer);
    if (beneath) {
        layer->first_number = beneath->first_number + beneath->catalog.members.count;
        layer->has_patches = beneath->has_patches;
    }
    for (size_t i = 0; i < layer->catalog.members.count; i++) {
        const vf_member *member = vf_catalog_member(&layer->catalog, i);
        layer->has_unreadable_folder |= member->is_unreadable;
        if (!layer->has_patches)
            layer->has_patches = vf_is_patch_name(vf_member_name(&layer->catalog, member));
    }
    fs->top = layer;
    fs->layer_count++;
    fs->update_count += layer->update != NULL;
}

/* Takes either a directory or a file. */
static vfile_status add_layer(vfile_fs *fs, const char *directory, vfile *archive,
                              vfile_error *error)
{
    vf_layer *layer = vf_allocate(&fs->options.allocator, sizeof *layer);
    if (!layer)
        return VF_NO_MEMORY(error);
    *layer = (vf_layer){.fs = fs, .below = fs->top, .catalog.allocator = &fs->options.allocator};
    vfile_status status = VFILE_WITH_FILES && directory
                              ? vf_directory_list(directory, &layer->root, &layer->catalog, error)
                              : list_file(layer, archive, error);
    if (status == VFILE_OK)
        status = vf_catalog_index(&layer->catalog, error);
    if (status == VFILE_OK)
        push_layer(fs, layer);
    else
        free_layer(fs, layer);
    return status;
}

vfile_status vfile_fs_add_archive(vfile_fs *fs, vfile *archive, vfile_error *error)
{
    return fs && archive ? add_layer(fs, NULL, archive, error) : VF_NULL_ARGUMENT(error);
}

vfile_status vfile_fs_add(vfile_fs *fs, const char *path, vfile_error *error)
{
    if (!fs || !path)
        return VF_NULL_ARGUMENT(error);
    if (VFILE_WITH_FILES && vf_os_is_folder(path))
        return add_layer(fs, path, NULL, error);
    vfile_error failure;
    vfile *archive = vfile_open(path, &fs->options, &failure);
    if (!archive)
        return vf_forward(error, &failure);
    vfile_status status = add_layer(fs, NULL, archive, error);
    vfile_close(archive);
    return status;
}

vfile *vf_fs_open_found(vf_found found, const vfile_options *options, vfile_error *error)
{
    const vfile_fs *fs = found.layer->fs;
    vf_found file = vf_fs_follow(fs, found);
    if (!file.member)
        return vf_opened(NULL, vf_fs_fail_missing(fs, vf_found_name(found), error));
#if VF_HAS_UPDATES
    vf_origin origin = vf_origin_of(file);
    if (origin.entry)
        return origin.is_new ? vf_new_file_open(&origin, *options, error)
                             : vf_old_file_open(&origin, *options, error);
    file = origin.stored;
#endif
    return vf_layer_open_stored(file, options, error);
}

vfile *vfile_fs_open_unpatched(const vfile_fs *fs, const char *name, vfile_error *error)
{
    if (!fs || !name)
        return vf_opened(NULL, VF_NULL_ARGUMENT(error));
    vf_found found = vf_fs_find(fs, name, 0);
    return found.member ? vf_fs_open_found(found, &fs->options, error)
                        : vf_opened(NULL, vf_fs_fail_missing(fs, name, error));
}

#endif
