#include "install/work_folder.h"

#include "install/journal.h"

#include <string.h>

#if VF_HAS_UPDATER

static bool may_exist(vf_root *root, const char *name)
{
    vf_os_info info;
    return vf_root_stat(root, name, &info, NULL) != VFILE_OK || info.kind != VF_OS_MISSING;
}

bool vf_work_is_pending(vf_root *root)
{
    return may_exist(root, VF_JOURNAL) || may_exist(root, VF_OLD_MOVING);
}

/* Nobody else may look in, as a file may be bound for a folder that keeps it private. */
vfile_status vf_work_begin(vf_run *run)
{
    VF_TRY(vf_root_make_folder(&run->root, VF_WORK_FOLDER, 0700, &run->error));
    return vf_root_make_folder(&run->root, VF_STAGE, 0700, &run->error);
}

vfile_status vf_work_kind_of(vf_run *run, const char *name, vf_os_kind *kind)
{
    vf_os_info info;
    vfile_status status = vf_root_stat(&run->root, name, &info, &run->error);
    *kind = info.kind;
    return status;
}

typedef struct lister {
    vf_run *run;
    vf_array *items;
    const char *folder;
} lister;

static vfile_status add_item(void *context, const char *leaf, const vf_os_info *info)
{
    const lister *l = context;
    vf_run *run = l->run;
    char name[VF_PATH_SIZE];
    if (!vf_os_join(name, l->folder, leaf))
        return VF_FAIL(&run->error, VFILE_ERR_BLOCKED, l->folder, "holds a path that is too long");
    vf_tree_item item = {vf_names_keep(&run->table, name), info->kind};
    return item.name && vf_array_append(l->items, run->table.allocator, &item, 1, sizeof item)
               ? VFILE_OK
               : VF_NO_MEMORY(&run->error);
}

vfile_status vf_work_list(vf_run *run, const char *name, vf_array *items)
{
    vf_os_info info;
    lister l = {run, items, ""};
    VF_TRY(vf_root_stat(&run->root, name, &info, &run->error));
    if (info.kind != VF_OS_MISSING)
        VF_TRY(add_item(&l, name, &info));
    for (size_t i = 0; i < items->count; i++) {
        vf_tree_item item = ((vf_tree_item *)items->items)[i];
        bool is_denied;
        l.folder = item.name;
        if (item.kind == VF_OS_FOLDER)
            VF_TRY(vf_os_list(vf_root_path(&run->root, item.name), add_item, &l, &is_denied,
                              &run->error));
    }
    return VFILE_OK;
}

vfile_status vf_work_discard(vf_run *run)
{
    vf_array items = {0};
    vfile_status status = vf_work_list(run, VF_WORK_FOLDER, &items);
    const vf_tree_item *item = items.items;
    if (status == VFILE_OK && items.count && item->kind != VF_OS_FOLDER)
        status = vf_run_complain(run, run->root.path, VF_WORK_FOLDER, VFILE_UPDATE_BLOCKED,
                                 VFILE_ERR_BLOCKED, "is not a folder; move it away first");
    for (size_t i = items.count; status == VFILE_OK && i--;)
        status = vf_root_remove(&run->root, item[i].name, item[i].kind, &run->error);
    vf_array_free(&items, run->table.allocator);
    return status;
}

vfile_status vf_work_move(vf_run *run, const char *from, const char *to)
{
    char folder[VF_PATH_SIZE];
    vfile_status status = vf_root_rename(&run->root, from, to, &run->error);
    if (status != VFILE_ERR_NOT_FOUND || !vf_os_join(folder, "", to))
        return status;
    for (char *slash = folder; (slash = strchr(slash, '/')) != NULL; *slash++ = '/') {
        vf_os_kind kind;
        *slash = '\0';
        VF_TRY(vf_work_kind_of(run, folder, &kind));
        if (kind != VF_OS_FOLDER)
            VF_TRY(vf_root_make_folder(&run->root, folder, 0777, &run->error));
    }
    return vf_root_rename(&run->root, from, to, &run->error);
}

vfile_status vf_work_sync_parent(vf_run *run, const char *name, char last[VF_PATH_SIZE])
{
    const char *slash = strrchr(name, '/');
    size_t length = slash ? (size_t)(slash - name) : 0;
    if (!length || (strncmp(last, name, length) == 0 && !last[length]))
        return VFILE_OK; /* every caller syncs the root last */
    memcpy(last, name, length);
    last[length] = '\0';
    return vf_root_sync(&run->root, last, &run->error);
}

vfile_status vf_work_report_written(vf_run *run, const char *name)
{
    return vf_run_complain(run, run->root.path, name, VFILE_UPDATE_IN_THE_WAY, VFILE_ERR_BLOCKED,
                           "was written after the update began; move it away first");
}

#endif
