/* The steps of a folder's update, in order. */
#include "patchr/folder.h"

#include "common/cli.h"
#include "common/disk.h"

#if TOOLS_WITH_FS

#include "common/fitting/input.h"
#include "common/progress.h"
#include "patchr/folder_job.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define SUMMING_SHARE 0.25 /* of the progress bar */

static volatile sig_atomic_t interruption;

static vfile_status stop_at_first(void *context, const vfile_fs_change *change)
{
    (void)change;
    *(bool *)context = true;
    return VFILE_ERR_ARGUMENT;
}

static bool is_update(vfile *file, const vfile_options *options)
{
    bool has_names = false;
    return vfile_fs_list_changes(file, stop_at_first, &has_names, options, NULL) == VFILE_OK ||
           has_names;
}

bool folder_is_meant(const folder_request *request)
{
    bool is_meant = disk_is_folder(request->old_path);
    for (int i = 0; !is_meant && i < request->update_count; i++) {
        const char *path = request->update_paths[i];
        disk_info info;
        vfile *file =
            disk_stat_path(path, &info) && !info.is_special ? vfile_open(path, NULL, NULL) : NULL;
        is_meant = file && is_update(file, &request->options);
        vfile_close(file);
    }
    return is_meant;
}

static void on_signal(int number)
{
    interruption = number;
    (void)signal(number, on_signal);
}

/* An interruption is acted on only when the folder is wholly old or wholly new. */
static void defer_signals(void)
{
    static const int numbers[] = {
        SIGINT, SIGTERM,
#ifdef SIGHUP
        SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGALRM, SIGXCPU,
#endif
    };
    for (size_t i = 0; i < sizeof numbers / sizeof *numbers; i++)
        if (signal(numbers[i], on_signal) == SIG_IGN)
            (void)signal(numbers[i], SIG_IGN);
}

static bool refuse_patch(const folder_request *r, int index)
{
    return disk_is_folder(r->old_path)
               ? cli_fail("%s: is a directory, and %s is no update for a folder", r->old_path,
                          r->update_paths[index])
               : cli_fail("%s: is no update for a folder, and cannot be applied together with one",
                          r->update_paths[index]);
}

static bool read_updates(job *j)
{
    const folder_request *r = j->request;
    j->updates = calloc((size_t)r->update_count, sizeof(vfile *));
    if (!j->updates)
        return cli_fail("out of memory");
    for (int i = 0; i < r->update_count; i++) {
        vfile_error error;
        j->updates[i] = input_open(r->update_paths[i], &r->options, &error);
        if (!j->updates[i])
            return cli_fail("%s", error.message);
        vfile_status status =
            table_add_update(&j->table, r->update_paths, i + 1, j->updates[i], &r->options);
        if (status != VFILE_OK)
            return status == VFILE_ERR_UNKNOWN_FORMAT && refuse_patch(r, i);
    }
    return true;
}

static bool refuse_half_updated(const char *path)
{
    disk_root *root = disk_open(path);
    bool is_pending = root && journal_is_pending(root);
    disk_close(root);
    return is_pending &&
           !cli_fail("%s: an update was interrupted here; run that command again to finish it",
                     path);
}

/* Decides whether the work is in place, and makes the new folder if it is missing. */
static bool find_target(job *j, bool *has_made)
{
    const folder_request *r = j->request;
    disk_info old;
    disk_info new;
    if (!disk_stat_path(r->old_path, &old))
        return cli_fail_errno(r->old_path);
    j->is_from_folder = old.kind == VFILE_FS_FOLDER;
    j->target = j->is_from_folder && !r->new_path ? SOURCE : TARGET;
    if (!r->new_path)
        return !refuse_half_updated(r->old_path);
    if (strcmp(r->new_path, "-") == 0)
        return cli_fail("a folder cannot go to standard output");
    *has_made = disk_make_path(r->new_path, j->is_from_folder ? old.mode | 0700 : 0777);
    int cause = errno;
    if (!disk_stat_path(r->new_path, &new))
        return cli_fail("%s: %s", r->new_path,
                        strerror(*has_made || cause == EEXIST ? errno : cause));
    if (new.kind != VFILE_FS_FOLDER)
        return cli_fail(
            "%s: is a file, but an update gives a folder: patchr OLD NEWFOLDER UPDATE...",
            r->new_path);
    if (disk_is_same(&old, &new)) {
        j->target = SOURCE;
        return true;
    }
    if (j->is_from_folder &&
        (disk_lies_in(r->new_path, r->old_path) || disk_lies_in(r->old_path, r->new_path)))
        return cli_fail("%s and %s: one folder lies inside the other", r->old_path, r->new_path);
    return !refuse_half_updated(r->old_path);
}

/* Takes the target for this process, and deals with what an earlier run left there. */
static bool open_target(job *j)
{
    const char *path = j->request->new_path;
    j->journal = (journal){.root = disk_open(path), .path = path, .must_last = true};
    if (!j->journal.root)
        return cli_fail_errno(path);
    if (!disk_lock(j->journal.root))
        return cli_fail("%s: another program is updating this folder", path);
    bool was_pending = journal_is_pending(j->journal.root);
    if (!journal_resume(&j->journal, j->request->is_forced))
        return false;
    if (was_pending)
        cli_print_line(stdout, "%s: finished an update that was interrupted", path);
    return true;
}

static vfile_fs *open_view(const job *j, const char *path, vfile_error *error)
{
    vfile_options options = j->request->options;
    options.flags &= ~VFILE_MAP_FILES; /* for most files, that costs more than it saves */
    options.flags |= j->request->is_forced ? VFILE_ANY_ORIGINAL : 0;
    vfile_fs *fs = vfile_fs_create(&options, error);
    if (fs && vfile_fs_add(fs, path, error) == VFILE_OK)
        return fs;
    vfile_fs_close(fs);
    return NULL;
}

static bool survey(job *j, side which, const char *path)
{
    vfile_error error;
    j->views[which] = open_view(j, path, &error);
    if (j->views[which])
        return table_survey(&j->table, which, j->views[which], which != j->target);
    return error.status == VFILE_ERR_UNKNOWN_FORMAT
               ? cli_fail("%s: is neither a folder nor an archive, and %s updates a whole folder",
                          path, j->request->update_paths[0])
               : cli_fail("%s", error.message);
}

static bool add_updates(const job *j)
{
    vfile_error error;
    for (int i = j->version; i < j->request->update_count; i++)
        if (vfile_fs_add_archive(j->views[SOURCE], j->updates[i], &error) != VFILE_OK)
            return cli_fail("%s", error.message);
    return true;
}

static bool make_plan(job *j)
{
    const folder_request *r = j->request;
    if (!survey(j, SOURCE, r->old_path) ||
        (j->target == TARGET && r->new_path && !survey(j, TARGET, r->new_path)))
        return false;
    table_sort(&j->table);
    plan_sums(j);
    double middle = j->target == SOURCE ? SUMMING_SHARE : SUMMING_SHARE / 2;
    if (!work_on(j, TASK_SUM_SOURCE, 0, middle) ||
        !work_on(j, TASK_SUM_TARGET, middle, SUMMING_SHARE))
        return false;
    j->version = plan_version(j);
    return plan_tasks(j);
}

static size_t count_tasks(const job *j, unsigned tasks)
{
    size_t count = 0;
    for (size_t i = 0; i < j->table.count; i++)
        count += (j->table.entries[i]->tasks & tasks) != 0;
    return count;
}

static bool fill_stage(job *j)
{
    double copying = work_size(j, TASK_COPY);
    double building = work_size(j, TASK_BUILD);
    double middle = SUMMING_SHARE + (1 - SUMMING_SHARE) * copying / (copying + building + 1);
    return work_on(j, TASK_MAKE, 0, 0) && work_on(j, TASK_COPY, SUMMING_SHARE, middle) &&
           (building == 0 || add_updates(j)) && work_on(j, TASK_BUILD, middle, 1);
}

/* Windows will not replace a file that is open. */
static void close_inputs(job *j)
{
    for (int which = SOURCE; which <= TARGET; which++) {
        vfile_fs_close(j->views[which]);
        j->views[which] = NULL;
    }
    for (int i = 0; j->updates && i < j->request->update_count; i++)
        vfile_close(j->updates[i]);
    free(j->updates);
    j->updates = NULL;
}

static bool commit(const job *j)
{
    const char **names = calloc(count_tasks(j, TASK_REMOVE) + 1, sizeof *names);
    if (!names)
        return cli_fail("out of memory");
    size_t count = 0;
    for (size_t i = j->table.count; i--;)
        if (j->table.entries[i]->tasks & TASK_REMOVE)
            names[count++] = j->table.entries[i]->name;
    bool ok = !interruption && journal_commit(&j->journal, names, count);
    free(names);
    return ok;
}

static bool carry_out(job *j)
{
    /* A power cut can cost nothing if the target holds nothing yet. */
    j->journal.must_last = j->target == SOURCE;
    for (size_t i = 0; i < j->table.count; i++)
        j->journal.must_last |= j->table.entries[i]->found[TARGET].state.kind != VFILE_FS_MISSING;
    bool is_staged = journal_begin(&j->journal) && fill_stage(j);
    close_inputs(j);
    bool is_committed = is_staged && commit(j);
    return journal_settle(&j->journal) && is_committed;
}

static void report(const job *j, bool had_work)
{
    const folder_request *r = j->request;
    progress_clear();
    if (!had_work) {
        cli_print_line(stdout, "%s: already up to date", r->new_path ? r->new_path : r->old_path);
        return;
    }
    for (int i = 0; i < j->version; i++)
        cli_print_line(stdout, "%s: already applied to %s", r->update_paths[i], r->old_path);
    if (!r->new_path)
        cli_print_line(stdout, "%s: OK, every file of the old and the new version was checked",
                       r->update_paths[r->update_count - 1]);
}

bool folder_apply(const folder_request *request)
{
    job j = {.request = request,
             .table.update_count = request->update_count,
             .is_interrupted = &interruption};
    bool has_made_target = false;
    defer_signals();
    progress_start();
    bool ok = read_updates(&j) && find_target(&j, &has_made_target) &&
              (!request->new_path || open_target(&j)) && make_plan(&j);
    bool has_work = ok && (has_made_target || count_tasks(&j, ~0U) > 0);
    disk_info old;
    if (has_made_target && ok && disk_stat_path(request->old_path, &old))
        disk_inherit_folder(request->old_path, j.journal.root, "", old.mode | 0700);
    if (has_work)
        ok = request->new_path ? carry_out(&j) : fill_stage(&j);
    if (ok)
        report(&j, has_work);
    close_inputs(&j);
    disk_close(j.journal.root);
    table_free(&j.table);
    if (!ok && has_made_target)
        (void)disk_remove_path(request->new_path);
    if (interruption) {
        progress_clear();
        (void)fflush(stdout);
        (void)signal(interruption, SIG_DFL);
        (void)raise(interruption);
    }
    return ok;
}

#else

bool folder_is_meant(const folder_request *request)
{
    return disk_is_folder(request->old_path);
}

bool folder_apply(const folder_request *request)
{
    return cli_fail("%s: is a directory, and this build cannot update folders", request->old_path);
}

#endif
