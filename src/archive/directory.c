#include "archive/directory.h"

#include "core/bounds.h"
#include "source/file_source.h"

#if VFILE_WITH_FS && VFILE_WITH_FILES

typedef struct walk {
    vf_catalog *catalog;
    const char *root;
    char path[VF_PATH_SIZE]; /* the root, a slash, and the name so far */
    char spare[VF_PATH_SIZE];
    unsigned depth;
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

static vfile_status add_member(const walk *w, vf_member_kind kind, const vf_os_info *info)
{
    const char *name = w->path + strlen(w->root);
    name += *name == '/';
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
    status = resolve_inside(w->root, w->path, w->spare, &failure);
    if (status == VFILE_OK)
        status = vf_os_stat(w->spare, &target, &failure);
    if (status == VFILE_OK && target.kind == VF_OS_FILE) {
        member_at(w, number)->leads_to_file = true;
        member_at(w, number)->size = target.size;
    }
    return status == VFILE_ERR_NO_MEMORY ? vf_forward(w->error, &failure) : VFILE_OK;
}

static vf_os_visitor visit;

static vfile_status add_folder(walk *w, const vf_os_info *info)
{
    if (w->depth > VF_MAX_FOLDER_DEPTH)
        return VF_FAIL(w->error, VFILE_ERR_LIMIT, w->root, "folders are nested more than %u deep",
                       (unsigned)VF_MAX_FOLDER_DEPTH);
    size_t number = w->catalog->members.count;
    VF_TRY(add_member(w, VF_MEMBER_FOLDER, info));
    bool is_denied;
    w->depth++;
    vfile_status status = vf_os_list(w->path, visit, w, &is_denied, w->error);
    w->depth--;
    if (!is_denied || w->depth == 0)
        return status;
    member_at(w, number)->is_unreadable = true;
    return VFILE_OK;
}

static vfile_status visit(void *context, const char *name, const vf_os_info *info)
{
    walk *w = context;
    size_t folder_length = strlen(w->path);
    VF_TRY(join(w->path, folder_length, name, w->error));
    vfile_status status = info->kind == VF_OS_FILE     ? add_member(w, VF_MEMBER_FILE, info)
                          : info->kind == VF_OS_FOLDER ? add_folder(w, info)
                          : info->kind == VF_OS_LINK   ? add_link(w, info)
                                                       : VFILE_OK;
    w->path[folder_length] = '\0';
    return status;
}

vfile_status vf_directory_list(const char *path, char **root, vf_catalog *catalog,
                               vfile_error *error)
{
    vfile_error failure; /* an unreadable subfolder must leave the caller's alone */
    walk w = {.catalog = catalog, .error = &failure};
    vf_os_info info;
    VF_TRY(vf_os_real_path(path, w.path, error));
    VF_TRY(vf_os_stat(w.path, &info, error));
    size_t size = strlen(w.path) + 1;
    *root = vf_allocate(catalog->allocator, size);
    if (!*root)
        return VF_NO_MEMORY(error);
    catalog->owner = w.root = memcpy(*root, w.path, size);
    return add_folder(&w, &info) == VFILE_OK ? VFILE_OK : vf_forward(error, &failure);
}

static vfile_status path_of(char path[VF_PATH_SIZE], const char *root, const char *name,
                            vfile_error *error)
{
    size_t length = strlen(root);
    memcpy(path, root, length + 1);
    return join(path, length, name, error);
}

vfile *vf_directory_open_member(const char *root, const char *name, const vfile_options *options,
                                vfile_error *error)
{
    char path[VF_PATH_SIZE];
    char real[VF_PATH_SIZE];
    vf_os_file os;
    vf_os_info info;
    if (path_of(path, root, name, error) != VFILE_OK)
        return NULL;
    /* A link may have taken the place of the file or of a folder since the listing. */
    if (vf_os_open_without_links(path, &os, &info))
        return vf_file_adopt(os, &info, path, *options, error);
    return resolve_inside(root, path, real, error) == VFILE_OK ? vfile_open(real, options, error)
                                                               : NULL;
}

vfile_status vf_directory_stat_member(const char *root, const char *name, vf_os_info *info,
                                      vfile_error *error)
{
    char path[VF_PATH_SIZE];
    VF_TRY(path_of(path, root, name, error));
    return vf_os_stat(path, info, error);
}

#endif
