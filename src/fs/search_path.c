/* The search path's layers, and finding a name in them. */
#include "fs/search_path.h"

#include "archive/directory.h"
#include "archive/lab.h"
#include "archive/zip.h"
#include "platform/file.h"
#include "source/slice.h"

#if VFILE_WITH_FS

vfile_fs *vfile_fs_create(const vfile_options *options, vfile_error *error)
{
    vfile_options resolved;
    if (vf_options_resolve(&resolved, options, error) != VFILE_OK)
        return NULL;
    vfile_fs *fs = vf_allocate(&resolved.allocator, sizeof *fs);
    if (fs)
        *fs = (vfile_fs){.options = resolved};
    else
        (void)VF_NO_MEMORY(error);
    return fs;
}

static void free_layer(vfile_fs *fs, vf_layer *layer)
{
    vf_catalog_free(&layer->catalog);
    vfile_close(layer->archive);
    vf_release(&fs->options.allocator, layer->root);
    vf_release(&fs->options.allocator, layer);
}

void vfile_fs_close(vfile_fs *fs)
{
    if (!fs)
        return;
    while (fs->top) {
        vf_layer *layer = fs->top;
        fs->top = layer->below;
        free_layer(fs, layer);
    }
    vfile_allocator allocator = fs->options.allocator;
    vf_release(&allocator, fs);
}

static vfile_status list_archive(vf_layer *layer, vfile *archive, vfile_error *error)
{
    uint8_t head[4];
    layer->archive = vf_retain(archive);
    layer->catalog.owner = archive->name;
    VF_TRY(vf_read_padded(archive, head, sizeof head, 0, error));
    layer->is_zip = vf_zip_recognises(head);
    if (layer->is_zip)
        return vf_zip_list(archive, &layer->catalog, error);
    if (vf_lab_recognises(head))
        return vf_lab_list(archive, &layer->catalog, error);
    return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, archive->name,
                   "is neither a LAB nor a ZIP archive");
}

/* Takes either a directory or an archive. */
static vfile_status add_layer(vfile_fs *fs, const char *directory, vfile *archive,
                              vfile_error *error)
{
    vf_layer *layer = vf_allocate(&fs->options.allocator, sizeof *layer);
    if (!layer)
        return VF_NO_MEMORY(error);
    *layer = (vf_layer){.below = fs->top, .catalog.allocator = &fs->options.allocator};
    vfile_status status = VFILE_WITH_FILES && directory
                              ? vf_directory_list(directory, &layer->root, &layer->catalog, error)
                              : list_archive(layer, archive, error);
    if (status == VFILE_OK)
        status = vf_catalog_index(&layer->catalog, error);
    if (status != VFILE_OK) {
        free_layer(fs, layer);
        return status;
    }
    fs->top = layer;
    fs->layer_count++;
    return VFILE_OK;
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

vf_found vf_fs_find(const vfile_fs *fs, const char *name)
{
    for (const vf_layer *layer = fs->top; layer; layer = layer->below) {
        const vf_member *member = vf_catalog_find(&layer->catalog, vf_name_bare(name));
        if (member)
            return (vf_found){layer, member};
    }
    return (vf_found){0};
}

vfile *vf_fs_open_found(vf_found found, const vfile_options *options, vfile_error *error)
{
    const vf_layer *layer = found.layer;
    const char *name = vf_member_name(&layer->catalog, found.member);
    if (VFILE_WITH_FILES && layer->root)
        return vf_directory_open_member(layer->root, name, options, error);
    if (layer->is_zip)
        return vf_zip_open_member(layer->archive, found.member, name, *options, error);
    return vf_slice_open(layer->archive, found.member->offset, found.member->size, name, *options,
                         error);
}

vfile *vf_fs_open_named(const vfile_fs *fs, const char *name, const vfile_options *options,
                        vfile_error *error)
{
    vf_found found = vf_fs_find(fs, name);
    if (found.member)
        return vf_fs_open_found(found, options, error);
    return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_NOT_FOUND, name, "is in no layer"));
}

vfile *vfile_fs_open_unpatched(const vfile_fs *fs, const char *name, vfile_error *error)
{
    return fs && name ? vf_fs_open_named(fs, name, &fs->options, error)
                      : vf_opened(NULL, VF_NULL_ARGUMENT(error));
}

#endif
