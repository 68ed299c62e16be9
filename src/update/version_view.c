#include "update/version_view.h"

#include "core/bounds.h"

#if VF_HAS_UPDATES

typedef char folder_name[VF_MAX_NAME + 2];

vfile_status vf_view_start(vf_version_view *view, const vfile_allocator *allocator, size_t count,
                           vfile_error *error)
{
    *view = (vf_version_view){.catalog.allocator = allocator};
    return vf_array_resize(&view->catalog.members, allocator, count, sizeof(vf_member)) &&
                   vf_array_resize(&view->origins, allocator, count, sizeof(vf_origin))
               ? VFILE_OK
               : VF_NO_MEMORY(error);
}

vfile_status vf_view_add(vf_version_view *view, const vf_member *member, vf_origin origin,
                         vfile_error *error)
{
    VF_TRY(vf_catalog_append(&view->catalog, member, error));
    return vf_array_append(&view->origins, view->catalog.allocator, &origin, 1, sizeof origin)
               ? VFILE_OK
               : VF_NO_MEMORY(error);
}

void vf_view_free(vf_version_view *view)
{
    vf_array_free(&view->origins, view->catalog.allocator);
    vf_catalog_free(&view->catalog);
    *view = (vf_version_view){0};
}

vf_origin vf_view_origin(const vf_version_view *view, const vf_member *member)
{
    const vf_origin *origins = view->origins.items;
    return member && !view->directory ? origins[vf_member_number(&view->catalog, member)]
                                      : (vf_origin){.stored = {view->directory, member}};
}

static const char *with_slash(folder_name folder, const char *name)
{
    size_t length = strlen(name);
    memcpy(folder, name, length + 1);
    memcpy(folder + length, "/", 2);
    return folder;
}

const vf_member *vf_view_find(const vf_version_view *view, const char *name, vfile_fs_kind kind)
{
    folder_name folder;
    if (kind == VFILE_FS_FOLDER)
        name = with_slash(folder, name);
    const vf_member *member = vf_catalog_find(&view->catalog, name);
    if (!member)
        member = vf_catalog_find_alike(&view->catalog, name);
    bool is_misspelt =
        member && vf_view_origin(view, member).listed_by && strcmp(member->name, name) != 0;
    return is_misspelt ? NULL : member;
}

bool vf_view_implies_folder(const vf_version_view *view, const char *name)
{
    folder_name folder;
    return vf_catalog_has_prefix(&view->catalog, with_slash(folder, name), true);
}

bool vf_view_is_behind_link(const vf_version_view *view, const char *name)
{
    folder_name parent;
    for (const char *slash = name; (slash = strchr(slash, '/')) != NULL; slash++) {
        memcpy(parent, name, (size_t)(slash - name));
        parent[slash - name] = '\0';
        const vf_member *member = vf_view_find(view, parent, VFILE_FS_LINK);
        if (member && member->kind == VF_MEMBER_LINK && !vf_member_has_bytes(member) &&
            !vf_view_origin(view, member).listed_by)
            return true;
    }
    return false;
}

#endif
