/* Finishing an update that release 1.1 was interrupted in.
 *
 * Its journal lists the names to remove, each with its NUL, and is renamed to "moving" once they
 * are gone. The stage then moves over the old files. Nothing was kept to undo that with, and no
 * checksums, so files are judged by the updates that are given now. */
#include "install/exchange.h"
#include "install/journal.h"
#include "install/steps.h"
#include "install/work_folder.h"

#include <string.h>

#if VF_HAS_UPDATER

static const char *next_name(const vf_array *removals, const char *name)
{
    const char *first = removals->items;
    name = name ? name + strlen(name) + 1 : first;
    return removals->count && name < first + removals->count ? name : NULL;
}

static const char *final_name(const vf_tree_item *staged)
{
    return staged->name + sizeof VF_STAGE;
}

/* Reports what would be destroyed at `name`, unless an update knows it. */
static vfile_status check_replaceable(vf_run *run, const char *name)
{
    vf_finding found;
    VF_TRY(vf_run_look(run, name, 0, &found));
    if (vf_exists(&found.state) && !vf_is_folder(&found.state) && !run->is_forced &&
        !vf_is_recognised(vf_names_find(&run->table, name), &found))
        (void)vf_run_complain(run, run->root.path, name, VFILE_UPDATE_IN_THE_WAY, VFILE_ERR_BLOCKED,
                              "is in the way of an interrupted update, and is not from any version "
                              "that the updates know; move it away first");
    return VFILE_OK;
}

/* Marks an item as missing unless an update knows its bytes. */
static vfile_status check_staged(vf_run *run, vf_tree_item *staged)
{
    vf_finding found;
    VF_TRY(vf_run_look(run, staged->name, 0, &found));
    if (staged->kind != VF_OS_FOLDER &&
        !vf_is_recognised(vf_names_find(&run->table, final_name(staged)), &found))
        staged->kind = VF_OS_MISSING;
    return VFILE_OK;
}

typedef struct draft {
    vf_run *run;
    vf_os_file file;
} draft;

static vfile_status write_draft(void *context, const void *data, size_t size)
{
    const draft *d = context;
    VF_TRY(vf_run_advance(d->run, 0));
    return vf_os_write(d->file, data, size, NULL, NULL);
}

static vfile_status stage_again(vf_run *run, const vfile_fs *fs, const vf_tree_item *staged)
{
    draft d = {.run = run};
    vf_os_info info;
    VF_TRY(vf_root_stat(&run->root, staged->name, &info, NULL));
    (void)vf_root_remove(&run->root, VF_DRAFT, VF_OS_FILE, NULL);
    VF_TRY(vf_root_create(&run->root, VF_DRAFT, 0600, &d.file, NULL));
    vfile *file = vfile_fs_open_unpatched(fs, final_name(staged), NULL);
    vfile_status status = vfile_extract(file, &(vfile_sink){write_draft, &d}, NULL);
    vfile_close(file);
    vf_os_inherit(d.file, vf_root_path(&run->root, staged->name), &info, run->table.allocator);
    VF_TRY(vf_os_finish(d.file, true, NULL, NULL));
    if (status == VFILE_OK)
        return vf_root_rename(&run->root, VF_DRAFT, staged->name, NULL);
    (void)vf_root_remove(&run->root, VF_DRAFT, VF_OS_FILE, NULL);
    return status;
}

/* The folder is between versions, so there is no judging which updates it lacks. Release 1.1 took
 * them in order, so each may have been the first. Checksums refuse a wrong guess. */
static vfile_status remake_stage(vf_run *run, size_t first, vf_tree_item *items, size_t count)
{
    vfile_fs *fs;
    vfile_status status = vf_open_source(run, VFILE_ANY_ORIGINAL, &fs);
    for (size_t i = first; status == VFILE_OK && i < run->update_count; i++)
        status = vfile_fs_add_archive(fs, run->updates[i], NULL);
    for (size_t i = 1; status == VFILE_OK && i < count; i++)
        if (items[i].kind == VF_OS_MISSING && vf_names_find(&run->table, final_name(&items[i])) &&
            stage_again(run, fs, &items[i]) == VFILE_OK)
            items[i].kind = VF_OS_FILE;
    vfile_fs_close(fs);
    return vf_run_advance(run, 0);
}

/* In a new folder, what is dropped from the stage is written again from the old one. */
static vfile_status refuse_damage(vf_run *run, vf_tree_item *items, size_t count)
{
    for (size_t i = 1, first = 0; i < count && run->target == VF_SOURCE; i++) {
        while (items[i].kind == VF_OS_MISSING && first < run->update_count)
            VF_TRY(remake_stage(run, first++, items, count));
        if (items[i].kind == VF_OS_MISSING)
            (void)vf_run_complain(run, run->root.path, final_name(&items[i]), VFILE_UPDATE_EDITED,
                                  run->is_forced ? VFILE_OK : VFILE_ERR_CORRUPT,
                                  "its new version in " VF_WORK_FOLDER
                                  " is damaged, or is from an update that was not given");
    }
    return run->failure.status;
}

/* A folder stays if something has been put into it since. */
static vfile_status remove_listed(vf_run *run, const vf_array *removals)
{
    char last[VF_PATH_SIZE] = "";
    for (const char *name = NULL; (name = next_name(removals, name)) != NULL;) {
        vf_os_kind kind;
        VF_TRY(vf_work_kind_of(run, name, &kind));
        vfile_status status =
            kind == VF_OS_MISSING ? VFILE_OK : vf_root_remove(&run->root, name, kind, &run->error);
        if (kind != VF_OS_FOLDER || status != VFILE_ERR_BLOCKED)
            VF_TRY(status);
    }
    for (const char *name = NULL; (name = next_name(removals, name)) != NULL;)
        VF_TRY(vf_work_sync_parent(run, name, last));
    VF_TRY(vf_root_sync(&run->root, "", &run->error));
    VF_TRY(vf_root_rename(&run->root, VF_JOURNAL, VF_OLD_MOVING, &run->error));
    VF_TRY(vf_root_sync(&run->root, VF_WORK_FOLDER, &run->error));
    return vf_root_sync(&run->root, "", &run->error);
}

/* A folder that is new moves as a whole. One that is there already is merged into. A rename cannot
 * put a folder in the place of a file, or a file in that of a folder. */
static vfile_status move_staged(vf_run *run, const vf_tree_item *staged)
{
    const char *name = final_name(staged);
    vf_os_kind kind;
    vf_os_kind present;
    VF_TRY(vf_work_kind_of(run, staged->name, &kind));
    VF_TRY(vf_work_kind_of(run, name, &present));
    if (kind == VF_OS_MISSING || (kind == VF_OS_FOLDER && present == VF_OS_FOLDER))
        return VFILE_OK;
    if (present != VF_OS_MISSING && (kind == VF_OS_FOLDER || present == VF_OS_FOLDER) &&
        vf_root_remove(&run->root, name, present, &run->error) != VFILE_OK)
        return vf_run_report(run, name, VFILE_UPDATE_BLOCKED, &run->error);
    return vf_work_move(run, staged->name, name);
}

/* The first item is the stage itself. */
static vfile_status resume(vf_run *run, const vf_array *removals, vf_tree_item *items, size_t count)
{
    char last[VF_PATH_SIZE] = "";
    for (size_t i = 1; i < count; i++)
        VF_TRY(check_staged(run, &items[i]));
    VF_TRY(refuse_damage(run, items, count));
    for (const char *name = NULL; (name = next_name(removals, name)) != NULL;)
        VF_TRY(check_replaceable(run, name));
    for (size_t i = 1; i < count; i++)
        if (items[i].kind != VF_OS_MISSING)
            VF_TRY(check_replaceable(run, final_name(&items[i])));
    VF_TRY(run->failure.status);

    if (removals->count)
        VF_TRY(remove_listed(run, removals));
    for (size_t i = 1; i < count; i++)
        if (items[i].kind == VF_OS_MISSING)
            VF_TRY(vf_root_remove(&run->root, items[i].name, VF_OS_FILE, &run->error));
    for (size_t i = 1; i < count; i++)
        VF_TRY(move_staged(run, &items[i]));
    for (size_t i = 1; i < count; i++)
        VF_TRY(vf_work_sync_parent(run, final_name(&items[i]), last));
    VF_TRY(vf_root_sync(&run->root, "", &run->error));
    VF_TRY(vf_root_remove(&run->root, VF_OLD_MOVING, VF_OS_FILE, &run->error));
    return vf_work_discard(run);
}

vfile_status vf_old_journal_resume(vf_run *run, const vf_array *removals)
{
    vf_array staged = {0};
    vfile_status status = vf_work_list(run, VF_STAGE, &staged);
    if (status == VFILE_OK)
        status = resume(run, removals, staged.items, staged.count);
    vf_array_free(&staged, run->table.allocator);
    return status;
}

#endif
