#include "install/exchange.h"

#include "install/work_folder.h"

#if VF_HAS_UPDATER

#define MARKER VF_WORK_FOLDER "/placing"
#define SLOTS_IN_FOLDER 1000U /* FAT searches a folder from its start, and ends it at 65,536 */

typedef struct exchange {
    vf_run *run;
    vf_journal *journal;
    bool is_placing;
    bool puts_each;          /* even an inner step, since its folder may not have moved whole */
    char path[VF_PATH_SIZE]; /* the latest slot or staged name */
} exchange;

static const char *slot_of(exchange *x, const vf_journal_step *step)
{
    vf_print(x->path, sizeof x->path, VF_WORK_FOLDER "/old/%u/%u",
             (unsigned)(step->slot / SLOTS_IN_FOLDER), (unsigned)(step->slot % SLOTS_IN_FOLDER));
    return x->path;
}

/* Where a step that puts has its file until then. */
static const char *source_of(exchange *x, const vf_journal_step *step)
{
    if (step->is_moved)
        return slot_of(x, step);
    return vf_os_join(x->path, VF_STAGE, step->name) ? x->path : "";
}

/* Fails if `step->name` has something else than the step expects. A file that is to be moved cannot
 * be forced, as the new version would get the player's bytes. */
static vfile_status confirm(exchange *x, vf_journal_step *step, vfile_fs_kind *kind)
{
    vf_finding found;
    VF_TRY(vf_run_look(x->run, step->name, step->stamp, &found));
    *kind = found.state.kind;
    bool is_expected = vf_finding_agrees(&found, &step->state);
    bool may_force = x->run->is_forced && !vf_is_folder(&found.state) &&
                     !(step->is_moved && step->action == VF_STEP_TAKE);
    if (*kind == VFILE_FS_MISSING && step->is_moved && step->action == VF_STEP_TAKE)
        return vf_run_complain(x->run, x->run->root.path, step->name, VFILE_UPDATE_MISSING,
                               VFILE_ERR_WRONG_ORIGINAL, "is missing");
    if (*kind != VFILE_FS_MISSING && !is_expected && !may_force)
        return vf_work_report_written(x->run, step->name);
    step->stamp = is_expected || !step->is_moved ? found.stamp : 0;
    return VFILE_OK;
}

/* A folder is removed and not moved, which fails by itself if the player has put anything in it. */
static vfile_status take(exchange *x, vf_journal_step *step)
{
    vf_run *run = x->run;
    vf_os_kind in_slot;
    vfile_fs_kind kind;
    VF_TRY(vf_work_kind_of(run, slot_of(x, step), &in_slot));
    if (in_slot != VF_OS_MISSING)
        return VFILE_OK;
    VF_TRY(confirm(x, step, &kind));
    if (kind != VFILE_FS_FOLDER)
        return kind == VFILE_FS_MISSING ? VFILE_OK : vf_work_move(run, step->name, x->path);
    vfile_status status = vf_root_remove(&run->root, step->name, VF_OS_FOLDER, &run->error);
    return status == VFILE_ERR_BLOCKED ? VFILE_OK : status;
}

/* Moves `from` to `name`, unless it has gone already. A folder merges with one that is there. */
static vfile_status put(exchange *x, const char *from, const char *name)
{
    vf_run *run = x->run;
    vf_os_kind kind;
    vf_os_kind present;
    VF_TRY(vf_work_kind_of(run, from, &kind));
    if (kind == VF_OS_MISSING)
        return VFILE_OK;
    VF_TRY(vf_work_kind_of(run, name, &present));
    if (kind == VF_OS_FOLDER && present == VF_OS_FOLDER) {
        x->puts_each = true;
        return VFILE_OK;
    }
    if (present != VF_OS_MISSING && !run->is_forced)
        return vf_work_report_written(run, name);
    if (present != VF_OS_MISSING)
        VF_TRY(vf_root_remove(&run->root, name, present, &run->error));
    return vf_work_move(run, from, name);
}

static vfile_status set_mode(exchange *x, const char *name, unsigned mode)
{
    vf_os_kind kind;
    VF_TRY(vf_work_kind_of(x->run, name, &kind));
    return kind == VF_OS_FILE ? vf_root_set_mode(&x->run->root, name, mode, &x->run->error)
                              : VFILE_OK;
}

static vfile_status do_step(exchange *x, vf_journal_step *step)
{
    if (step->action == VF_STEP_TAKE)
        return take(x, step);
    if (step->action == VF_STEP_MODE)
        return set_mode(x, step->name, step->mode);
    return step->is_inner && !x->puts_each ? VFILE_OK : put(x, source_of(x, step), step->name);
}

static vfile_status undo_step(exchange *x, vf_journal_step *step)
{
    vf_run *run = x->run;
    vf_os_kind kind;
    if (step->action == VF_STEP_MODE)
        return set_mode(x, step->name, step->old_mode);
    if (step->action == VF_STEP_PUT) {
        VF_TRY(vf_work_kind_of(run, source_of(x, step), &kind));
        return kind == VF_OS_MISSING ? take(x, step) : VFILE_OK;
    }
    VF_TRY(put(x, slot_of(x, step), step->name));
    VF_TRY(vf_work_kind_of(run, step->name, &kind));
    return vf_is_folder(&step->state) && kind == VF_OS_MISSING
               ? vf_root_make_folder(&run->root, step->name, step->old_mode, &run->error)
               : VFILE_OK;
}

/* Waits for the folders that the steps from `first` to before `end` change. */
static vfile_status sync_steps(exchange *x, size_t first, size_t end)
{
    vf_run *run = x->run;
    char lasts[3][VF_PATH_SIZE] = {"", "", ""};
    for (size_t i = first; i < end && !run->root.syncs_whole_disk; i++) {
        const vf_journal_step *step = vf_step_at(x->journal, i);
        VF_TRY(vf_work_sync_parent(run, slot_of(x, step), lasts[0]));
        VF_TRY(vf_work_sync_parent(run, step->name, lasts[1]));
        if (step->action == VF_STEP_PUT && !step->is_moved)
            VF_TRY(vf_work_sync_parent(run, source_of(x, step), lasts[2]));
    }
    VF_TRY(vf_root_sync(&run->root, VF_WORK_FOLDER "/old", &run->error));
    VF_TRY(vf_root_sync(&run->root, VF_WORK_FOLDER, &run->error));
    return vf_root_sync(&run->root, "", &run->error);
}

static vfile_status sync_work_folder(exchange *x)
{
    return sync_steps(x, 0, 0);
}

static vfile_status run_steps(exchange *x, size_t first, size_t end, bool undoes)
{
    for (size_t i = first; i < end; i++) {
        vf_journal_step *step = vf_step_at(x->journal, undoes ? first + end - 1 - i : i);
        size_t problems = x->run->outcome.problem_count;
        vfile_status status = undoes ? undo_step(x, step) : do_step(x, step);
        if (status != VFILE_OK && problems == x->run->outcome.problem_count)
            (void)vf_run_report(x->run, step->name, VFILE_UPDATE_BLOCKED, &x->run->error);
        VF_TRY(status);
    }
    return sync_steps(x, first, end);
}

/* The marker tells a new file from an old one of its name. If nothing is taken, there is none. */
static vfile_status set_marker(exchange *x, bool is_placing)
{
    vf_run *run = x->run;
    vf_os_file file;
    if (is_placing)
        VF_TRY(vf_root_create(&run->root, MARKER, 0600, &file, &run->error));
    else
        VF_TRY(vf_root_remove(&run->root, MARKER, VF_OS_FILE, &run->error));
    x->is_placing = is_placing;
    if (is_placing)
        VF_TRY(vf_os_finish(file, !run->root.syncs_whole_disk, MARKER, &run->error));
    return sync_work_folder(x);
}

static vfile_status go_forward(exchange *x)
{
    size_t takes = x->journal->take_count;
    if (!x->is_placing) {
        VF_TRY(run_steps(x, 0, takes, false));
        VF_TRY(set_marker(x, true));
    }
    return run_steps(x, takes, x->journal->steps.count, false);
}

static vfile_status go_back(exchange *x)
{
    size_t takes = x->journal->take_count;
    if (x->is_placing)
        VF_TRY(run_steps(x, takes, x->journal->steps.count, true));
    if (x->is_placing && takes)
        VF_TRY(set_marker(x, false));
    return run_steps(x, 0, takes, true);
}

/* The journal must be gone for good before the marker goes. */
static vfile_status finish(exchange *x)
{
    VF_TRY(vf_root_remove(&x->run->root, VF_JOURNAL, VF_OS_FILE, &x->run->error));
    if (x->journal->take_count)
        VF_TRY(sync_work_folder(x));
    return vf_work_discard(x->run);
}

/* Staging may have taken hours. Files are summed again here, while the game is still whole, so that
 * taking them needs only a look at their stamps. */
static vfile_status commit(exchange *x)
{
    vf_run *run = x->run;
    VF_TRY(vf_journal_write(x->journal, run, VF_DRAFT));
    VF_TRY(sync_steps(x, x->journal->take_count, x->journal->steps.count));
    for (size_t i = 0; i < x->journal->take_count; i++) {
        vfile_fs_kind kind;
        VF_TRY(confirm(x, vf_step_at(x->journal, i), &kind));
    }
    VF_TRY(vf_run_advance(run, 0));
    run->is_past_cancelling = true;
    return vf_root_rename(&run->root, VF_DRAFT, VF_JOURNAL, &run->error);
}

vfile_status vf_exchange(vf_run *run, vf_journal *journal)
{
    exchange x = {.run = run, .journal = journal, .is_placing = !journal->take_count};
    VF_TRY(commit(&x));
    vfile_status status = sync_work_folder(&x);
    if (status == VFILE_OK)
        status = go_forward(&x);
    if (status == VFILE_OK) {
        run->has_exchanged = true;
        return finish(&x);
    }
    (void)vf_run_fail(run, &run->error);
    if (go_back(&x) == VFILE_OK)
        (void)finish(&x);
    return status;
}

/* Whether the file of a step that puts is sound, wherever the earlier run has left it. */
static vfile_status find_intact(exchange *x, const vf_journal_step *step, bool *is_intact)
{
    vf_finding found;
    VF_TRY(vf_run_look(x->run, source_of(x, step), 0, &found));
    if (!vf_exists(&found.state) && x->is_placing)
        VF_TRY(vf_run_look(x->run, step->name, 0, &found));
    else if (!vf_exists(&found.state) && step->is_moved)
        VF_TRY(vf_run_look(x->run, vf_step_at(x->journal, step->slot)->name, 0, &found));
    *is_intact = vf_finding_agrees(&found, &step->state);
    return VFILE_OK;
}

vfile_status vf_exchange_resume(vf_run *run, vf_journal *journal)
{
    vf_os_kind marker;
    VF_TRY(vf_work_kind_of(run, MARKER, &marker));
    exchange x = {.run = run,
                  .journal = journal,
                  .is_placing = marker != VF_OS_MISSING || !journal->take_count,
                  .puts_each = true};
    /* Nothing shows that the stage came from a signed update. */
    bool is_whole = !run->options.keys;
    for (size_t i = journal->take_count; is_whole && i < journal->steps.count; i++)
        if (vf_step_at(journal, i)->action == VF_STEP_PUT)
            VF_TRY(find_intact(&x, vf_step_at(journal, i), &is_whole));
    run->is_past_cancelling = true;
    VF_TRY(sync_steps(&x, 0, journal->steps.count)); /* the earlier run may not have waited */
    VF_TRY(is_whole ? go_forward(&x) : go_back(&x));
    VF_TRY(finish(&x));
    run->is_past_cancelling = false;
    return VFILE_OK;
}

#endif
