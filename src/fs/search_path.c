/* A search path's life, and adding its layers. */
#include "archive/directory.h"
#include "format/vfp/vfp_update.h"
#include "fs/listing.h"
#include "fs/lookup.h"
#include "fs/patch_names.h"
#include "fs/signed_layers.h"
#include "fs/verdict.h"
#include "signature/signed_file.h"

#if VFILE_WITH_FS

static void free_layer(vf_layer *layer)
{
    const vfile_allocator *allocator = &layer->fs->options.allocator;
    vf_verdicts_free(layer);
    vf_catalog_free(&layer->catalog);
    vf_array_free(&layer->origins, allocator);
    vf_release(allocator, layer);
}

static void destroy_fs(vfile *handle)
{
    vfile_fs *fs = (vfile_fs *)handle;
#if VF_HAS_UPDATES
    vf_chain_truncate(&fs->chain, 0);
#endif
    while (fs->top) {
        vf_layer *layer = fs->top;
        fs->top = layer->below;
        free_layer(layer);
    }
    vfile_keys_close(fs->keys);
    vf_lock_destroy(&fs->lock);
}

vfile_fs *vfile_fs_create(const vfile_options *options, vfile_error *error)
{
    static const vf_ops ops = {.destroy = destroy_fs};
    vfile_options resolved;
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    vfile_fs *fs = vf_handle_create(&ops, sizeof *fs, NULL,
                                    &(vfile_options){.allocator = resolved.allocator}, error);
    if (!fs)
        return NULL;
    fs->options = resolved;
    fs->options.flags |= VFILE_CHECK_READS;
    if (fs->options.flags & VFILE_FS_NO_PATCHES)
        fs->options.flags &= ~VFILE_FS_SOFT_PATCH;
    fs->chain = (vf_chain){.owner = &fs->handle, .options = &fs->options, .lock = &fs->lock};
    vf_lock_init(&fs->lock);
    return fs;
}

void vfile_fs_close(vfile_fs *fs)
{
    vfile_close(fs ? &fs->handle : NULL);
}

/* ---- Adding layers ---- */

static vf_layer *create_layer(vfile_fs *fs)
{
    vf_layer *layer = vf_allocate(&fs->options.allocator, sizeof *layer);
    if (layer)
        *layer =
            (vf_layer){.fs = fs, .catalog.allocator = &fs->options.allocator, .is_first = !fs->top};
    return layer;
}

/* An update shows the names beneath it too, which have been looked at before. */
static bool brings_name(vf_found found)
{
    vf_origin origin = vf_origin_of(found);
    return !found.layer->is_update || origin.changed_by || !origin.stored.member;
}

static void push_layer(vfile_fs *fs, vf_layer *layer)
{
    layer->has_patches = fs->top && fs->top->has_patches;
    for (vf_layer **link = &fs->top; layer->is_update && *link; link = &(*link)->below) {
        vf_layer *earlier = *link;
        if (earlier->is_update) {
            *link = earlier->below;
            free_layer(earlier);
            break;
        }
    }
    layer->below = fs->top;
    for (size_t i = 0; i < layer->catalog.members.count; i++) {
        const vf_member *member = vf_catalog_member(&layer->catalog, i);
        layer->has_unreadable_folder |= member->is_unreadable;
        if (!layer->has_patches && !(fs->options.flags & VFILE_FS_NO_PATCHES) &&
            brings_name((vf_found){layer, member}))
            layer->has_patches = vf_is_patch_name(member->name);
    }
    fs->top = layer;
    fs->layer_count++;
}

/* Takes either a directory or an archive. */
static vfile_status add_catalog(vfile_fs *fs, const char *directory, vfile *archive,
                                vfile_error *error)
{
    vf_layer *layer = create_layer(fs);
    if (!layer)
        return VF_NO_MEMORY(error);
    vfile_status status = vf_fs_check_layer(layer, archive, error);
    if (status == VFILE_OK)
        status = VFILE_WITH_FILES && directory
                     ? vf_directory_list(directory, &layer->catalog, error)
                     : vf_archive_list(archive, &layer->catalog, error);
    if (status == VFILE_OK)
        status = vf_catalog_index(&layer->catalog, error);
    if (VFILE_WITH_FILES && status == VFILE_OK && directory &&
        fs->options.flags & VFILE_FS_HOLD_FOLDERS)
        status = vf_directory_hold(&layer->catalog, error);
    if (status == VFILE_OK)
        push_layer(fs, layer);
    else
        free_layer(layer);
    return status;
}

#if VF_HAS_UPDATES

static vfile_status add_to_view(void *view, vf_found found, vfile_error *error)
{
    return vf_view_add(view, found.member, vf_origin_of(found), error);
}

/* All that the layers show, as one view. */
static vfile_status flatten(const vfile_fs *fs, vf_version_view *view, vfile_error *error)
{
    size_t count = 0;
    for (const vf_layer *layer = fs->top; layer; layer = vf_layer_beneath(layer))
        count += layer->catalog.members.count;
    VF_TRY(vf_view_start(view, &fs->options.allocator, count, error));
    VF_TRY(vf_fs_walk(fs, add_to_view, view, error));
    return vf_catalog_index(&view->catalog, error);
}

/* Without a `route`, adds the one update as it is. */
static vfile_status add_updates(vfile_fs *fs, vfile *const *updates, size_t count,
                                vfile_fs_route *route, vfile_error *error)
{
    for (size_t i = 0; i < count; i++)
        VF_TRY(updates[i] ? vf_fs_check_signed(fs, updates[i], error) : VF_NULL_ARGUMENT(error));
    vf_layer *layer = create_layer(fs);
    if (!layer)
        return VF_NO_MEMORY(error);
    const vf_layer *top = fs->top;
    bool is_flat = top && (top->is_update || (top->catalog.root && !top->below));
    vf_version_view old = {0};
    if (is_flat)
        old = (vf_version_view){top->catalog, top->origins, top->is_update ? NULL : &top->catalog};
    vf_version_view next = {0};
    vfile_status status = is_flat ? VFILE_OK : flatten(fs, &old, error);
    if (status == VFILE_OK)
        status = route ? vf_chain_add_route(&fs->chain, updates, count, &old, route, &next, error)
                       : vf_chain_add(&fs->chain, *updates, &old, fs->options.flags, &next, error);
    if (!is_flat)
        vf_view_free(&old);
    *layer =
        (vf_layer){.fs = fs, .catalog = next.catalog, .origins = next.origins, .is_update = true};
    if (status == VFILE_OK && (!route || route->step_count))
        push_layer(fs, layer);
    else
        free_layer(layer);
    return status;
}

#else

static vfile_status add_updates(vfile_fs *fs, vfile *const *updates, size_t count,
                                vfile_fs_route *route, vfile_error *error)
{
    (void)fs, (void)updates, (void)count, (void)route;
    return VF_FAIL(error, VFILE_ERR_UNSUPPORTED, NULL, "updates are not in this build");
}

#endif

vfile_status vfile_fs_add_updates(vfile_fs *fs, vfile *const *updates, size_t count,
                                  vfile_fs_route *route, vfile_error *error)
{
    vfile_fs_route unused = {0};
    if (!route)
        route = &unused;
    *route = (vfile_fs_route){.steps = route->steps, .progress = route->progress};
    if (!fs || (count && !updates) || (route->progress && !route->progress->write))
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_fs_check_usable(fs, error));
    return add_updates(fs, updates, count, route, error);
}

static vfile_status add_file(vfile_fs *fs, vfile *file, vfile_error *error)
{
    uint8_t head[VF_HEAD_SIZE];
    VF_TRY(vf_read_padded(file, head, sizeof head, 0, error));
    if (vf_vfp_is_update(head))
        return add_updates(fs, &file, 1, NULL, error);
    if (memcmp(head, VFP_SIGNATURE, 4) == 0)
        return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, file->name,
                       "is a patch for a single file, and no update of a folder");
    return add_catalog(fs, NULL, file, error);
}

vfile_status vfile_fs_add_archive(vfile_fs *fs, vfile *archive, vfile_error *error)
{
    if (!fs || !archive)
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_fs_check_usable(fs, error));
    vfile_status status = add_file(fs, archive, error);
    /* Whatever else is wrong with a file that lacks a signature, that is the first cause. */
    if (status == VFILE_ERR_CORRUPT || status == VFILE_ERR_UNKNOWN_FORMAT)
        VF_TRY(vf_fs_check_signed(fs, archive, error));
    return status;
}

/* With keys, a file without a good signature is still offered, since the install needs none. */
vfile_status vfile_fs_add(vfile_fs *fs, const char *path, vfile_error *error)
{
    if (!fs || !path)
        return VF_NULL_ARGUMENT(error);
    VF_TRY(vf_fs_check_usable(fs, error));
    if (VFILE_WITH_FILES && vf_os_is_folder(path))
        return add_catalog(fs, path, NULL, error);
    vfile_error failure = {VFILE_OK, ""};
    vfile *file = fs->keys ? vfile_open_signed_path(path, fs->keys, &fs->options, &failure) : NULL;
    if (!fs->keys || failure.status == VFILE_ERR_SIGNATURE)
        file = vfile_open(path, &fs->options, &failure);
    if (!file)
        return vf_forward(error, &failure);
    vfile_status status = vfile_fs_add_archive(fs, file, error);
    vfile_close(file);
    return status == VFILE_ERR_SIGNATURE && failure.status == status ? vf_forward(error, &failure)
                                                                     : status;
}

/* ---- Opening ---- */

vfile *vf_fs_open_found(vf_found found, const vfile_options *options, vfile_error *error)
{
    const vfile_fs *fs = found.layer->fs;
    vf_found file = vf_fs_follow(fs, found);
    if (vf_fs_check_usable(fs, error) != VFILE_OK)
        return NULL;
    if (!file.member)
        return vf_opened(NULL, vf_fs_fail_missing(fs, vf_found_name(found), error));
    vf_origin origin = vf_origin_of(file);
#if VF_HAS_UPDATES
    if (vf_content_served(fs, origin))
        return origin.content->is_new ? vf_new_file_open(origin.content, *options, error)
                                      : vf_old_file_open(origin.content, *options, error);
#endif
    return vf_stored_open(origin.stored, options, error);
}

/* Whether a signed update or archive brings the file. An old file's checksums guard against
 * accidents alone, so it is judged by where it lies. */
static bool comes_signed(const vfile_fs *fs, vf_found file)
{
    vf_origin origin = vf_origin_of(file);
    if (origin.content && origin.content->is_new)
        return true;
    return origin.stored.member && origin.stored.catalog->archive &&
           vf_is_signed(origin.stored.catalog->archive, fs->keys);
}

vfile *vf_fs_open_patch(vf_found found, const vfile_options *options, vfile_error *error)
{
    const vfile_fs *fs = found.layer->fs;
    vfile *patch = vf_fs_open_found(found, options, error);
    if (!patch || !fs->keys || (found.member->kind == VF_MEMBER_FILE && comes_signed(fs, found)))
        return patch;
    vf_found beside = vf_fs_find_signature(found);
    vfile *signature = beside.member ? vf_fs_open_found(beside, options, error) : NULL;
    vfile *verified = beside.member && !signature
                          ? NULL
                          : vfile_open_signed(patch, signature, fs->keys, options, error);
    vfile_close(signature);
    vfile_close(patch);
    return verified;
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
