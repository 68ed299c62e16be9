#include "archive/directory.h"

#include "core/bounds.h"
#include "source/file_source.h"

#if VFILE_WITH_FS && VFILE_WITH_FILES

typedef struct walk {
    vf_catalog *catalog;
    size_t folder;           /* the number of the member that is being listed */
    char path[VF_PATH_SIZE]; /* the root, a slash, and the name so far */
    char spare[VF_PATH_SIZE];
    vfile_error *error;
} walk;

/* Appends "/name" to the `length` bytes of `path`. */
static vfile_status join(char *path, size_t length, const char *name, vfile_error *error)
{
    size_t name_size = strlen(name) + 1;
    if (length + 1 + name_size > VF_PATH_SIZE)
        return VF_FAIL(error, VFILE_ERR_LIMIT, name, "the path is too long");
    path[length] = '/';
    memcpy(path + length + 1, name, name_size);
    return VFILE_OK;
}

static vfile_status resolve_inside(const char *root, const char *path, char real[VF_PATH_SIZE],
                                   vfile_error *error)
{
    size_t length = strlen(root);
    length -= root[length - 1] == '/'; /* as only the root of a file system does */
    VF_TRY(vf_os_real_path(path, real, error));
    if (strncmp(real, root, length) == 0 && real[length] == '/')
        return VFILE_OK;
    return VF_FAIL(error, VFILE_ERR_NOT_FOUND, path, "leads out of its directory");
}

static const char *name_so_far(const walk *w)
{
    const char *name = w->path + strlen(w->catalog->root);
    return name + (*name == '/');
}

static vfile_status add_member(const walk *w, vf_member_kind kind, const vf_os_info *info)
{
    const char *name = name_so_far(w);
    vf_member member = {
        .size = info->size, .mode = info->mode, .kind = (uint8_t)kind, .has_mode = true};
    return vf_catalog_add_exact(w->catalog, member, name, strlen(name), w->error);
}

static vf_member *member_at(const walk *w, size_t number)
{
    return (vf_member *)w->catalog->members.items + number;
}

static vfile_status add_link(walk *w, const vf_os_info *info)
{
    vfile_error failure;
    vfile_status status = vf_os_read_link(w->path, w->spare, &failure);
    if (status != VFILE_OK)
        return status == VFILE_ERR_NOT_FOUND ? VFILE_OK : vf_forward(w->error, &failure);
    size_t number = w->catalog->members.count;
    VF_TRY(add_member(w, VF_MEMBER_LINK, info));
    VF_TRY(vf_catalog_set_target(w->catalog, number, w->spare, strlen(w->spare), w->error));

    /* A link that cannot be followed, such as one in a circle, leads to no file. */
    vf_os_info target;
    status = resolve_inside(w->catalog->root, w->path, w->spare, &failure);
    if (status == VFILE_OK)
        status = vf_os_stat(w->spare, &target, &failure);
    if (status == VFILE_OK && target.kind == VF_OS_FILE) {
        member_at(w, number)->leads_to_file = true;
        member_at(w, number)->size = target.size;
    }
    return status == VFILE_ERR_NO_MEMORY ? vf_forward(w->error, &failure) : VFILE_OK;
}

static vfile_status add_entry(void *context, const char *name, const vf_os_info *info)
{
    walk *w = context;
    size_t folder_length = strlen(w->path);
    vfile_status status = VFILE_OK;
    if (join(w->path, folder_length, name, NULL) != VFILE_OK ||
        strlen(name_so_far(w)) > VF_MAX_NAME)
        member_at(w, w->folder)->has_long_names = true;
    else if (info->kind == VF_OS_LINK)
        status = add_link(w, info);
    else if (info->kind != VF_OS_OTHER)
        status = add_member(w, info->kind == VF_OS_FILE ? VF_MEMBER_FILE : VF_MEMBER_FOLDER, info);
    w->path[folder_length] = '\0';
    return status;
}

/* The catalog is its own queue of folders, so depth costs neither stack nor descriptors. */
static vfile_status list_folders(walk *w)
{
    size_t root_length = strlen(w->catalog->root);
    for (; w->folder < w->catalog->members.count; w->folder++) {
        const vf_member *folder = member_at(w, w->folder);
        if (folder->kind != VF_MEMBER_FOLDER)
            continue;
        size_t length = strlen(folder->name); /* with its last slash, which is left out */
        w->path[root_length] = '/';
        memcpy(w->path + root_length + 1, folder->name, length - (length != 0));
        w->path[root_length + length] = '\0';
        bool is_denied;
        vfile_status status = vf_os_list(w->path, add_entry, w, &is_denied, w->error);
        if (status != VFILE_OK && (!is_denied || w->folder == 0))
            return status;
        member_at(w, w->folder)->is_unreadable = is_denied;
    }
    return VFILE_OK;
}

vfile_status vf_directory_list(const char *path, vf_catalog *catalog, vfile_error *error)
{
    vfile_error failure; /* an unreadable subfolder must leave the caller's alone */
    walk w = {.catalog = catalog, .error = &failure};
    vf_os_info info;
    VF_TRY(vf_os_real_path(path, w.path, error));
    VF_TRY(vf_os_stat(w.path, &info, error));
    catalog->owner = catalog->root = vf_arena_copy(&catalog->names, catalog->allocator, w.path);
    if (!catalog->root)
        return VF_NO_MEMORY(error);
    return add_member(&w, VF_MEMBER_FOLDER, &info) == VFILE_OK && list_folders(&w) == VFILE_OK
               ? VFILE_OK
               : vf_forward(error, &failure);
}

static vfile_status path_of(char path[VF_PATH_SIZE], const char *root, const char *name,
                            vfile_error *error)
{
    size_t length = strlen(root);
    memcpy(path, root, length + 1);
    return join(path, length, name, error);
}

/* Links are followed now, while the directory's path still leads to it. */
vfile_status vf_directory_hold(vf_catalog *catalog, vfile_error *error)
{
    if (!VF_HOLDS_FOLDERS)
        return VFILE_OK;
    vf_member *members = catalog->members.items;
    for (vf_member *link = members; link < members + catalog->members.count; link++) {
        char path[VF_PATH_SIZE];
        char real[VF_PATH_SIZE];
        if (link->kind != VF_MEMBER_LINK || !link->leads_to_file)
            continue;
        VF_TRY(path_of(path, catalog->root, link->name, error));
        VF_TRY(resolve_inside(catalog->root, path, real, error));
        const char *name = real + strlen(catalog->root);
        const vf_member *file = vf_catalog_find(catalog, name + (*name == '/'));
        link->leads_to_file = file != NULL;
        link->offset = file ? (uint64_t)(file - members) : 0;
    }
    VF_TRY(vf_os_hold_folder(catalog->root, &catalog->folder, error));
    catalog->is_held = true;
    return VFILE_OK;
}

static const char *held_name(const vf_catalog *catalog, const vf_member *member)
{
    bool is_link = member->kind == VF_MEMBER_LINK && member->leads_to_file;
    return is_link ? vf_catalog_member(catalog, (size_t)member->offset)->name : member->name;
}

vfile *vf_directory_open_member(const vf_catalog *catalog, const vf_member *member,
                                const vfile_options *options, vfile_error *error)
{
    char path[VF_PATH_SIZE];
    char real[VF_PATH_SIZE];
    vf_os_file os;
    vf_os_info info;
    const char *root = catalog->root;
    if (path_of(path, root, member->name, error) != VFILE_OK)
        return NULL;
    if (VF_HOLDS_FOLDERS && catalog->is_held)
        return vf_os_open_held(catalog->folder, held_name(catalog, member), path, &os, &info,
                               error) == VFILE_OK
                   ? vf_file_adopt(os, &info, path, *options, error)
                   : NULL;
    /* A link may have taken the place of the file or of a folder since the listing. */
    if (vf_os_open_without_links(path, &os, &info))
        return vf_file_adopt(os, &info, path, *options, error);
    return resolve_inside(root, path, real, error) == VFILE_OK ? vfile_open(real, options, error)
                                                               : NULL;
}

vfile_status vf_directory_stat_member(const vf_catalog *catalog, const vf_member *member,
                                      vf_os_info *info, vfile_error *error)
{
    char path[VF_PATH_SIZE];
    VF_TRY(path_of(path, catalog->root, member->name, error));
    if (VF_HOLDS_FOLDERS && catalog->is_held)
        return vf_os_stat_held(catalog->folder, held_name(catalog, member), path, info, error);
    return vf_os_stat(path, info, error);
}

#endif
