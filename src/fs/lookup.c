#include "fs/lookup.h"

#if VFILE_WITH_FS

#define MOST_LINKS 40  /* followed for one name, as on Linux */
#define MOST_STEPS 256 /* components in all their targets */

bool vf_prefix_make(vf_prefix *prefix, const char *folder)
{
    folder = vf_name_bare(folder);
    size_t length = strcmp(folder, ".") == 0 ? 0 : strlen(folder);
    length -= length && folder[length - 1] == '/';
    if (length > VF_MAX_NAME)
        return false;
    memmove(prefix->text, folder, length);
    prefix->text[length] = '/';
    prefix->length = length ? length + 1 : 0;
    prefix->text[prefix->length] = '\0';
    return true;
}

/* The name with '/' for each '\', or NULL if it has none or is too long for any layer. */
static const char *with_slashes(const char *name, vf_prefix *buffer)
{
    size_t size = strchr(name, '\\') ? strlen(name) + 1 : SIZE_MAX;
    if (size > sizeof buffer->text)
        return NULL;
    for (size_t i = 0; i < size; i++)
        buffer->text[i] = (char)(name[i] == '\\' ? '/' : name[i]);
    return vf_name_bare(buffer->text);
}

typedef const vf_member *finder(const vf_catalog *catalog, const char *name);

static vf_found find_by(finder *find, const vfile_fs *fs, const char *const names[2],
                        uint32_t flags)
{
    for (vf_layer *layer = fs->top; layer; layer = vf_layer_beneath(layer)) {
        for (size_t i = 0; i < 2 && names[i]; i++) {
            const vf_member *member = find(&layer->catalog, names[i]);
            if (member && member->kind != VF_MEMBER_FOLDER &&
                vf_member_counts(layer, member, flags))
                return (vf_found){layer, member};
        }
    }
    return (vf_found){0};
}

/* Another Unicode form is the last resort, so that it hides no name in any layer. */
vf_found vf_fs_find(const vfile_fs *fs, const char *name, uint32_t flags)
{
    vf_prefix buffer;
    const char *names[] = {vf_name_bare(name), with_slashes(name, &buffer)};
    vf_found found = find_by(vf_catalog_find, fs, names, flags);
    return found.member ? found : find_by(vf_catalog_find_alike, fs, names, flags);
}

const char *vfile_fs_spelling(const vfile_fs *fs, const char *name)
{
    vf_found found = fs && name ? vf_fs_find(fs, name, VFILE_FS_LINKS) : (vf_found){0};
    return found.member ? found.member->name : NULL;
}

/* A link being followed: the path so far, and what is left of each target met on the way. */
typedef struct link_walk {
    char path[VF_MAX_NAME + 1];
    const char *pending[MOST_LINKS];
    size_t depth;
    size_t links;
} link_walk;

static bool go_up(link_walk *t)
{
    char *slash = strrchr(t->path, '/');
    bool is_inside = t->path[0] != '\0';
    *(slash ? slash : t->path) = '\0';
    return is_inside;
}

static bool go_down(link_walk *t, const char *component, size_t length)
{
    size_t used = strlen(t->path);
    if (used + (used != 0) + length > VF_MAX_NAME)
        return false;
    if (used)
        t->path[used++] = '/';
    memcpy(t->path + used, component, length);
    t->path[used + length] = '\0';
    return true;
}

/* What follows a directory layer's own path in an absolute target, or NULL. */
static const char *below_a_root(const vfile_fs *fs, const char *target)
{
    for (const vf_layer *layer = fs->top; layer; layer = layer->below) {
        size_t length = layer->catalog.root ? strlen(layer->catalog.root) : 0;
        if (length && strncmp(target, layer->catalog.root, length) == 0 && target[length] == '/')
            return target + length + 1;
    }
    return NULL;
}

static bool enter_link(const vfile_fs *fs, link_walk *t, vf_found link)
{
    const char *target = link.member->target;
    (void)go_up(t);
    if (*target == '/') {
        t->path[0] = '\0';
        target = link.member->leads_to_file ? below_a_root(fs, target) : NULL;
    }
    if (!target || t->links++ == MOST_LINKS)
        return false;
    t->pending[t->depth++] = target;
    return true;
}

/* Takes the next component of the innermost target. */
static bool step(const vfile_fs *fs, link_walk *t)
{
    const char *component = t->pending[t->depth - 1];
    const char *slash = strchr(component, '/');
    size_t length = slash ? (size_t)(slash - component) : strlen(component);
    if (slash)
        t->pending[t->depth - 1] = slash + 1;
    else
        t->depth--;
    if (length <= 2 && strncmp(component, "..", length) == 0)
        return length < 2 || go_up(t);
    if (!go_down(t, component, length))
        return false;
    vf_found found = vf_fs_find(fs, t->path, VFILE_FS_LINKS);
    return !found.member || found.member->kind != VF_MEMBER_LINK || enter_link(fs, t, found);
}

static vf_found follow_link(const vfile_fs *fs, vf_found link)
{
    link_walk t = {.depth = 0};
    const char *name = vf_found_name(link);
    bool is_inside = go_down(&t, name, strlen(name)) && enter_link(fs, &t, link);
    for (size_t steps = 0; is_inside && t.depth; steps++)
        is_inside = steps < MOST_STEPS && step(fs, &t);
    vf_found found = is_inside ? vf_fs_find(fs, t.path, VFILE_FS_LINKS) : (vf_found){0};
    return found.member && found.member->kind == VF_MEMBER_FILE ? found : (vf_found){0};
}

vf_found vf_fs_follow(const vfile_fs *fs, vf_found found)
{
    if (!found.member || found.member->kind != VF_MEMBER_LINK)
        return found;
    if (found.layer->catalog.root) /* the system follows these */
        return found.member->leads_to_file ? found : (vf_found){0};
    return follow_link(fs, found);
}

static bool is_folder(const vfile_fs *fs, const char *name, vf_prefix *folder)
{
    if (!name || !vf_prefix_make(folder, name))
        return false;
    for (const vf_layer *layer = fs->top; layer; layer = vf_layer_beneath(layer))
        if (vf_catalog_has_prefix(&layer->catalog, folder->text, false))
            return true;
    return folder->length == 0;
}

bool vf_fs_find_folder(const vfile_fs *fs, const char *name, vf_prefix *folder)
{
    return is_folder(fs, name, folder) || is_folder(fs, with_slashes(name, folder), folder);
}

vf_found vf_fs_folder_member(const vfile_fs *fs, const vf_prefix *folder)
{
    for (vf_layer *layer = fs->top; layer; layer = vf_layer_beneath(layer)) {
        const vf_member *member = vf_catalog_find(&layer->catalog, folder->text);
        if (member && member->kind == VF_MEMBER_FOLDER)
            return (vf_found){layer, member};
    }
    return (vf_found){0};
}

vfile_status vf_fs_fail_incomplete(vf_found folder, vfile_error *error)
{
    if (!folder.member->is_unreadable)
        return VF_FAIL(error, VFILE_ERR_LIMIT, vf_found_name(folder),
                       "the folder holds a path that is longer than %u bytes",
                       (unsigned)VF_MAX_NAME);
    return VF_FAIL(error, VFILE_ERR_IO, vf_found_name(folder),
                   "the folder could not be read: Permission denied");
}

static vf_found unreadable_parent(vf_layer *layer, const char *name)
{
    vf_prefix parent;
    for (size_t i = 0; name[i] && i <= VF_MAX_NAME; i++) {
        parent.text[i] = (char)(name[i] == '\\' ? '/' : name[i]);
        parent.text[i + 1] = '\0';
        const vf_member *member =
            parent.text[i] == '/' ? vf_catalog_find(&layer->catalog, parent.text) : NULL;
        if (member && member->is_unreadable)
            return (vf_found){layer, member};
    }
    return (vf_found){0};
}

vfile_status vf_fs_fail_missing(const vfile_fs *fs, const char *name, vfile_error *error)
{
    for (vf_layer *layer = fs->top; layer; layer = vf_layer_beneath(layer)) {
        vf_found parent = layer->has_unreadable_folder
                              ? unreadable_parent(layer, vf_name_bare(name))
                              : (vf_found){0};
        if (parent.member)
            return vf_fs_fail_incomplete(parent, error);
    }
    return VF_FAIL(error, VFILE_ERR_NOT_FOUND, name, "is in no layer");
}

#endif
