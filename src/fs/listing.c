/* Folders. They are not stored: a folder is a prefix that some names share. */
#include "core/bounds.h"
#include "fs/search_path.h"

#if VFILE_WITH_FS

/* A folder's name with its slash, or "" for the root. */
typedef struct prefix {
    char text[VF_MAX_NAME + 2];
    size_t length;
} prefix;

/* Where a listing stands in one layer. */
typedef struct cursor {
    const vf_catalog *catalog;
    size_t rank;
} cursor;

static bool make_prefix(prefix *made, const char *folder)
{
    folder = vf_name_bare(folder);
    size_t length = strcmp(folder, ".") == 0 ? 0 : strlen(folder);
    length -= length && vf_name_compare(folder + length - 1, "/", 1) == 0;
    if (length > VF_MAX_NAME)
        return false;
    memcpy(made->text, folder, length);
    made->text[length] = '/';
    made->length = length ? length + 1 : 0;
    made->text[made->length] = '\0';
    return true;
}

/* The name at the cursor, or NULL if it has left the folder. */
static const char *name_at(cursor at, const prefix *folder)
{
    const vf_member *member = vf_catalog_ranked(at.catalog, at.rank);
    const char *name = member ? vf_member_name(at.catalog, member) : NULL;
    return name && vf_name_compare(name, folder->text, folder->length) == 0 ? name : NULL;
}

static cursor start_of(const vf_layer *layer, const prefix *folder)
{
    return (cursor){&layer->catalog, vf_catalog_rank(&layer->catalog, folder->text)};
}

static bool is_folder(const vfile_fs *fs, const prefix *folder)
{
    for (const vf_layer *layer = fs->top; layer; layer = layer->below)
        if (name_at(start_of(layer, folder), folder))
            return true;
    return folder->length == 0;
}

vfile_fs_kind vfile_fs_exists(const vfile_fs *fs, const char *name)
{
    prefix folder;
    if (!fs || !name)
        return VFILE_FS_MISSING;
    if (*name && vf_fs_find(fs, name).member)
        return VFILE_FS_FILE;
    return make_prefix(&folder, name) && is_folder(fs, &folder) ? VFILE_FS_FOLDER
                                                                : VFILE_FS_MISSING;
}

typedef struct listing {
    const vfile_fs *fs;
    prefix folder;
    cursor *cursors; /* one for each layer, the top one first */
    bool is_recursive;
} listing;

static const char *first_name(const listing *l)
{
    const char *first = NULL;
    for (size_t i = 0; i < l->fs->layer_count; i++) {
        const char *name = name_at(l->cursors[i], &l->folder);
        if (name && (!first || vf_name_compare(name, first, SIZE_MAX) < 0))
            first = name;
    }
    return first;
}

/* Moves every cursor past the names whose first `length` bytes are those of `name`. */
static void skip_names(const listing *l, const char *name, size_t length)
{
    for (size_t i = 0; i < l->fs->layer_count; i++) {
        cursor *at = &l->cursors[i];
        for (const char *next; (next = name_at(*at, &l->folder)) != NULL; at->rank++)
            if (vf_name_compare(next, name, length) != 0)
                break;
    }
}

static vfile_status merge_layers(const listing *l, vfile_fs_visitor *visit, void *context)
{
    for (const char *name; (name = first_name(l)) != NULL;) {
        const char *slash = l->is_recursive ? NULL : strchr(name + l->folder.length, '/');
        size_t length = slash ? (size_t)(slash - name) : strlen(name);
        skip_names(l, name, length + 1); /* with the slash or the NUL */

        char path[VF_MAX_NAME + 1];
        memcpy(path, name, length);
        path[length] = '\0';
        if (!slash || !vf_fs_find(l->fs, path).member) /* a file hides a folder of its name */
            VF_TRY(
                visit(context, path + l->folder.length, slash ? VFILE_FS_FOLDER : VFILE_FS_FILE));
    }
    return VFILE_OK;
}

vfile_status vfile_fs_list(const vfile_fs *fs, const char *folder, uint32_t flags,
                           vfile_fs_visitor *visit, void *context, vfile_error *error)
{
    if (!fs || !folder || !visit)
        return VF_NULL_ARGUMENT(error);
    listing l = {.fs = fs, .is_recursive = flags & VFILE_FS_RECURSIVE};
    if (!make_prefix(&l.folder, folder) || !is_folder(fs, &l.folder))
        return VF_FAIL(error, VFILE_ERR_NOT_FOUND, folder, "is not a folder in any layer");
    l.cursors = vf_allocate_array(&fs->options.allocator, fs->layer_count, sizeof *l.cursors);
    if (!l.cursors)
        return VF_NO_MEMORY(error);
    cursor *next = l.cursors;
    for (const vf_layer *layer = fs->top; layer; layer = layer->below)
        *next++ = start_of(layer, &l.folder);
    vfile_status status = merge_layers(&l, visit, context);
    vf_release(&fs->options.allocator, l.cursors);
    return status == VFILE_OK ? status : VF_FAIL(error, status, NULL, "the listing was stopped");
}

#endif
