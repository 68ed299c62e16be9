/* vfile_update_apply() and vfile_update_check(): the steps of an update, in order. */
#include "core/bytes.h"
#include "install/exchange.h"
#include "install/steps.h"
#include "install/work_folder.h"

#include <string.h>

#if VF_HAS_UPDATER

#define OLDEST_OUTCOME_SIZE (offsetof(vfile_update_outcome, is_unfinished) + sizeof(int))

static vfile_status refuse_half_updated(vf_run *run, const char *path)
{
    vf_root root = {0};
    bool is_pending = vf_root_open(&root, path, NULL) == VFILE_OK && vf_work_is_pending(&root);
    vf_root_close(&root);
    run->outcome.was_interrupted = run->outcome.is_unfinished = is_pending;
    return is_pending ? VF_FAIL(&run->error, VFILE_ERR_BLOCKED, path,
                                "an update was interrupted here; finish it first, with the command "
                                "that began it")
                      : VFILE_OK;
}

/* A search path reaches files by the folder's real path, and we do by the given one. */
static void limit_names_under(vf_run *run, const char *path)
{
    char real[VF_PATH_SIZE] = "";
    (void)vf_os_real_path(path, real, NULL);
    size_t taken = strlen(strlen(real) > strlen(path) ? real : path) + sizeof "/" VF_STAGE "/";
    run->longest_name =
        vf_min_size(run->longest_name, taken < VF_PATH_SIZE ? VF_PATH_SIZE - taken : 0);
}

/* Makes the new folder if it is missing, or finds that it is the old one. */
static vfile_status find_new_folder(vf_run *run, const vf_os_info *old)
{
    const char *path = run->paths[VF_TARGET];
    vf_os_info info;
    vfile_status status = vf_os_stat(path, &info, &run->error);
    if (status == VFILE_ERR_NOT_FOUND && run->only_checks)
        return VFILE_OK;
    if (status == VFILE_ERR_NOT_FOUND) {
        VF_TRY(vf_os_make_folder(path, run->archive ? 0777 : old->mode | 0700U, &run->error));
        run->has_made_target = true;
        status = vf_os_stat(path, &info, &run->error);
    }
    VF_TRY(status);
    if (info.kind != VF_OS_FOLDER)
        return VF_FAIL(&run->error, VFILE_ERR_ARGUMENT, path,
                       "is a file, but an update gives a folder");
    if (vf_os_is_same(old, &info)) {
        run->target = VF_SOURCE;
        return VFILE_OK;
    }
    if (!run->archive &&
        (vf_os_lies_in(path, run->paths[VF_SOURCE]) || vf_os_lies_in(run->paths[VF_SOURCE], path)))
        return VF_FAIL(&run->error, VFILE_ERR_ARGUMENT, path, "one folder lies inside the other");
    return vf_root_open(&run->root, path, &run->error);
}

static vfile_status open_target(vf_run *run)
{
    const char *source = run->paths[VF_SOURCE];
    vf_os_info old;
    VF_TRY(vf_os_stat(source, &old, &run->error));
    if (old.kind != VF_OS_FOLDER)
        VF_TRY(vf_open_source(run, 0, &run->archive));
    run->target = run->archive || run->paths[VF_TARGET] ? VF_TARGET : VF_SOURCE;
    if (run->paths[VF_TARGET])
        VF_TRY(find_new_folder(run, &old));
    else if (run->archive && !run->only_checks)
        return VF_FAIL(&run->error, VFILE_ERR_ARGUMENT, source,
                       "is a file, but an update gives a folder");
    if (run->target == VF_SOURCE)
        VF_TRY(vf_root_open(&run->root, source, &run->error));
    run->longest_name = VF_PATH_SIZE;
    limit_names_under(run, source);
    limit_names_under(run, vf_run_target_path(run));

    run->is_locked = !run->only_checks && vf_root_lock(&run->root);
    if (!run->only_checks && !run->is_locked)
        return VF_FAIL(&run->error, VFILE_ERR_BUSY, run->root.path,
                       "another program is updating this folder");
    if (run->target == VF_TARGET)
        VF_TRY(refuse_half_updated(run, source));
    if (run->has_made_target && !run->archive) {
        old.mode |= 0700;
        vf_root_inherit(&run->root, "", source, &old, run->table.allocator);
    }
    return run->only_checks ? refuse_half_updated(run, vf_run_target_path(run)) : VFILE_OK;
}

/* Deals with what an earlier run has left in the target. */
static vfile_status resume(vf_run *run)
{
    vf_os_kind kind;
    vf_journal journal = {0};
    bool is_old = true;
    run->outcome.was_interrupted = vf_work_is_pending(&run->root);
    if (!run->outcome.was_interrupted)
        return vf_work_discard(run);
    vfile_status status = vf_work_kind_of(run, VF_JOURNAL, &kind);
    if (status == VFILE_OK && kind != VF_OS_MISSING)
        status = vf_journal_read(&journal, run, &is_old);
    if (status == VFILE_OK)
        status =
            is_old ? vf_old_journal_resume(run, &journal.bytes) : vf_exchange_resume(run, &journal);
    vf_journal_free(&journal, run);
    return status;
}

static vfile_status make_plan(vf_run *run)
{
    VF_TRY(vf_choose_route(run));
    vf_find_bad_names(run); /* or they would be called missing */
    VF_TRY(run->failure.status);
    VF_TRY(vf_inventory_take(run));
    vf_plan_sums(run);
    VF_TRY(vf_stage_sum(run));
    vf_plan_tasks(run);
    run->is_planned = true;
    vf_find_obstacles(run);
    return run->failure.status;
}

static size_t count_changes(const vf_run *run)
{
    size_t count = 0;
    for (size_t i = 0; i < run->table.names.count; i++)
        count += vf_name_at(&run->table, i)->tasks != 0;
    return count;
}

/* Windows will not let go of a file that is open. */
static void close_updates(vf_run *run)
{
    vfile_fs_close(run->updated);
    run->updated = NULL;
    for (size_t i = 0; run->updates && i < run->update_count; i++)
        vfile_close(run->updates[i]);
    run->updates = NULL;
}

static vfile_status carry_out(vf_run *run)
{
    vf_journal journal = {0};
    vfile_status status = vf_work_begin(run);
    if (status == VFILE_OK)
        status = vf_stage_fill(run, true);
    close_updates(run);
    if (status == VFILE_OK)
        status = vf_journal_make(&journal, run);
    if (status == VFILE_OK)
        status = vf_exchange(run, &journal);
    vf_journal_free(&journal, run);
    if (status != VFILE_OK)
        (void)vf_run_fail(run, &run->error);
    if (status != VFILE_OK && !vf_work_is_pending(&run->root))
        (void)vf_work_discard(run);
    return status;
}

static vfile_status update(vf_run *run)
{
    VF_TRY(vf_load_updates(run));
    VF_TRY(open_target(run));
    if (!run->only_checks)
        VF_TRY(resume(run));
    VF_TRY(make_plan(run));
    if (run->only_checks)
        return vf_stage_fill(run, false);
    return count_changes(run) ? carry_out(run) : VFILE_OK;
}

/* Force leaves edited and missing files as they are, and the folder is then no version. */
static bool ends_as_newest(const vf_run *run)
{
    for (size_t i = 0; i < run->table.names.count; i++) {
        const vf_name *name = vf_name_at(&run->table, i);
        if (vf_exists(name->after) && !name->is_left && name->wanted != name->after)
            return false;
    }
    return true;
}

static void report_changes(vf_run *run)
{
    if (!ends_as_newest(run))
        run->outcome.from = run->outcome.to = 0;
    for (size_t i = 0; i < run->table.names.count; i++) {
        char room[VF_PATH_SIZE];
        const vf_name *name = vf_name_at(&run->table, i);
        vfile_update_event event = !vf_exists(name->wanted) ? VFILE_UPDATE_REMOVED
                                   : vf_exists(&name->found[run->target].state)
                                       ? VFILE_UPDATE_REPLACED
                                       : VFILE_UPDATE_ADDED;
        if (name->tasks)
            (void)vf_run_report(run, vf_names_spell(&run->table, name, run->target, room), event,
                                &(vfile_error){VFILE_OK, ""});
    }
    run->is_past_cancelling = true;
    run->fraction = run->phase_end = 1;
    (void)vf_run_advance(run, 0);
}

/* Puts the failure that tells the most in `run->failure`. */
static void explain(vf_run *run)
{
    vfile_error *failure = &run->failure;
    if (run->cancelled != VFILE_OK) {
        (void)VF_FAIL(failure, run->cancelled, NULL, "the update was cancelled");
        return;
    }
    (void)vf_run_fail(run, &run->error);
    if (run->has_damage && run->is_planned)
        vf_plan_report_absent(run);
    if (run->unknown_version.status != VFILE_OK && run->has_damage)
        *failure = run->unknown_version;
}

static void finish(vf_run *run)
{
    if (run->has_exchanged || run->failure.status == VFILE_OK)
        run->outcome.change_count = count_changes(run);
    if (run->is_locked)
        run->outcome.is_unfinished |= vf_work_is_pending(&run->root);
    close_updates(run);
    vfile_fs_close(run->archive);
    vf_root_close(&run->root);
    if (run->has_made_target && run->failure.status != VFILE_OK)
        (void)vf_os_remove(run->paths[VF_TARGET], VF_OS_FOLDER, NULL);
    vf_names_free(&run->table);
    vf_lock_destroy(&run->lock);
}

/* `run` has the caller's paths. */
static vfile_status run_updater(vf_run *run, const vfile_update_options *options,
                                vfile_update_outcome *outcome, vfile_error *error)
{
    bool has_paths = run->paths[VF_SOURCE] && run->update_paths && run->update_count;
    for (size_t i = 0; has_paths && i < run->update_count; i++)
        has_paths = run->update_paths[i] != NULL;
    if (!has_paths)
        return VF_NULL_ARGUMENT(error);
    if (outcome && outcome->struct_size < OLDEST_OUTCOME_SIZE)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL,
                       "the outcome must start from VFILE_UPDATE_OUTCOME_INIT");
    VF_TRY(vf_run_start(run, options, error));
    run->outcome.steps = outcome ? outcome->steps : NULL;
    if (update(run) == VFILE_OK)
        report_changes(run);
    else
        explain(run);
    finish(run);
    if (outcome) {
        run->outcome.struct_size = outcome->struct_size;
        run->outcome.steps = outcome->steps;
        memcpy(outcome, &run->outcome, vf_min_size(outcome->struct_size, sizeof *outcome));
    }
    return run->failure.status == VFILE_OK ? VFILE_OK : vf_forward(error, &run->failure);
}

vfile_status vfile_update_apply(const char *old_path, const char *new_path,
                                const char *const *updates, size_t count,
                                const vfile_update_options *options, vfile_update_outcome *outcome,
                                vfile_error *error)
{
    vf_run run = {.paths = {old_path, new_path}, .update_paths = updates, .update_count = count};
    return run_updater(&run, options, outcome, error);
}

vfile_status vfile_update_check(const char *old_path, const char *new_path,
                                const char *const *updates, size_t count,
                                const vfile_update_options *options, vfile_update_outcome *outcome,
                                vfile_error *error)
{
    vf_run run = {.paths = {old_path, new_path},
                  .update_paths = updates,
                  .update_count = count,
                  .only_checks = true};
    return run_updater(&run, options, outcome, error);
}

#endif
