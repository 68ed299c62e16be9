#include "archive/directory.h"

#include "core/bounds.h"
#include "platform/file.h"

#if VFILE_WITH_FS && VFILE_WITH_FILES

typedef struct walk {
    vf_catalog *catalog;
    const char *root;
    char path[VF_PATH_SIZE]; /* the root, a slash, and the name so far */
    size_t length;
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

static bool stays_inside(const walk *w)
{
    char real[VF_PATH_SIZE];
    return resolve_inside(w->root, w->path, real, NULL) == VFILE_OK;
}

static vfile_status visit(void *context, const char *name, vf_os_kind kind, uint64_t size)
{
    walk *w = context;
    size_t folder_length = w->length;
    if (strchr(name, '\\')) /* look-ups would take it for two components */
        return VFILE_OK;
    VF_TRY(join(w->path, folder_length, name, w->error));
    if (kind != VF_OS_FOLDER) {
        const char *member_name = w->path + strlen(w->root) + 1;
        return kind == VF_OS_FILE || stays_inside(w)
                   ? vf_catalog_add(w->catalog, (vf_member){.size = size}, member_name,
                                    strlen(member_name), w->error)
                   : VFILE_OK;
    }
    if (w->depth == VF_MAX_FOLDER_DEPTH)
        return VF_FAIL(w->error, VFILE_ERR_LIMIT, w->root, "folders are nested more than %u deep",
                       (unsigned)VF_MAX_FOLDER_DEPTH);
    w->length += 1 + strlen(name);
    w->depth++;
    vfile_status status = vf_os_list(w->path, visit, w, w->error);
    w->depth--;
    w->length = folder_length;
    w->path[folder_length] = '\0';
    return status;
}

vfile_status vf_directory_list(const char *path, char **root, vf_catalog *catalog,
                               vfile_error *error)
{
    walk w = {.catalog = catalog, .error = error};
    VF_TRY(vf_os_real_path(path, w.path, error));
    w.length = strlen(w.path);
    *root = vf_allocate(catalog->allocator, w.length + 1);
    if (!*root)
        return VF_NO_MEMORY(error);
    catalog->owner = w.root = memcpy(*root, w.path, w.length + 1);
    return vf_os_list(w.root, visit, &w, error);
}

vfile *vf_directory_open_member(const char *root, const char *name, const vfile_options *options,
                                vfile_error *error)
{
    char path[VF_PATH_SIZE];
    char real[VF_PATH_SIZE];
    size_t length = strlen(root);
    memcpy(path, root, length + 1);
    /* A link may have taken the file's place since the listing. */
    if (join(path, length, name, error) != VFILE_OK ||
        resolve_inside(root, path, real, error) != VFILE_OK)
        return NULL;
    return vfile_open(real, options, error);
}

#endif
