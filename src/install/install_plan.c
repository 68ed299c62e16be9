/* Deciding what to do with each name, before anything is done. */
#include "install/steps.h"

#if VF_HAS_UPDATER

static const char not_as_expected[] =
    "is not what the updates expect: it was changed, or an update is skipped or out of order";

static bool is_in_place(const vf_run *run)
{
    return run->target == VF_SOURCE;
}

/* A file in the target is summed before it is trusted or replaced. One that is only in the source
 * is checked as it is read. */
void vf_plan_sums(vf_run *run)
{
    for (size_t i = 0; i < run->table.names.count; i++) {
        vf_name *name = vf_name_at(&run->table, i);
        const vf_finding *source = &name->found[VF_SOURCE];
        const vf_finding *present = &name->found[run->target];
        if (!vf_is_file(&present->state))
            continue;
        if (!is_in_place(run) && !source->is_special && vf_finding_agrees(present, &source->state))
            name->tasks = VF_SUM_SOURCE | VF_SUM_TARGET; /* it may be a copy from an earlier run */
        else if (vf_is_recognised(name, present))
            name->tasks = is_in_place(run) ? VF_SUM_SOURCE : VF_SUM_TARGET;
    }
}

/* ---- Problems ---- */

static vfile_status complain(vf_run *run, vf_folder_side side, vf_name *name,
                             vfile_update_event event, vfile_status status, const char *clause)
{
    char room[VF_PATH_SIZE];
    name->is_reported = true;
    return vf_run_complain(run, side == VF_SOURCE ? run->paths[side] : vf_run_target_path(run),
                           vf_names_spell(&run->table, name, side, room), event, status, clause);
}

static vfile_status unless_forced(const vf_run *run, vfile_status status)
{
    return run->is_forced ? VFILE_OK : status;
}

vfile_status vf_plan_report_damage(vf_run *run, vf_name *name)
{
    bool is_there = vf_exists(&name->found[VF_SOURCE].state);
    return complain(run, VF_SOURCE, name, is_there ? VFILE_UPDATE_EDITED : VFILE_UPDATE_MISSING,
                    unless_forced(run, VFILE_ERR_WRONG_ORIGINAL),
                    is_there ? not_as_expected : "is missing");
}

void vf_plan_report_absent(vf_run *run)
{
    for (size_t i = 0; i < run->table.names.count; i++) {
        vf_name *name = vf_name_at(&run->table, i);
        if (vf_is_file(name->before) && !vf_exists(&name->found[VF_SOURCE].state) &&
            !name->is_left && !name->is_reported)
            (void)complain(run, VF_SOURCE, name, VFILE_UPDATE_MISSING, VFILE_ERR_WRONG_ORIGINAL,
                           "is missing");
    }
}

static void report_in_the_way(vf_run *run, vf_name *name)
{
    if (name->found[run->target].is_special)
        (void)complain(run, run->target, name, VFILE_UPDATE_BLOCKED, VFILE_ERR_BLOCKED,
                       "a device, pipe or socket is in the way; move it away first");
    else if (is_in_place(run) && vf_exists(name->before))
        (void)complain(run, run->target, name, VFILE_UPDATE_IN_THE_WAY,
                       unless_forced(run, VFILE_ERR_WRONG_ORIGINAL), not_as_expected);
    else
        (void)complain(run, run->target, name, VFILE_UPDATE_IN_THE_WAY,
                       unless_forced(run, VFILE_ERR_BLOCKED),
                       "is in the way, and is not from any version that the updates know");
}

/* To an update from an empty folder, a lost file is merely one to add. A check of a folder that has
 * the other files must still name it, though it stops nothing. */
static void report_what_repair_adds(vf_run *run)
{
    bool is_installed = false;
    for (size_t i = 0; i < run->table.names.count; i++) {
        const vf_name *name = vf_name_at(&run->table, i);
        const vf_finding *found = &name->found[VF_SOURCE];
        is_installed |= name->is_in_first && found->is_summed && vf_is_recognised(name, found);
    }
    for (size_t i = 0; is_installed && i < run->table.names.count; i++) {
        vf_name *name = vf_name_at(&run->table, i);
        bool was_installed = run->starts_with_repair ? name->is_in_first : vf_exists(name->before);
        if (was_installed && name->tasks & VF_BUILD && !vf_exists(&name->found[VF_SOURCE].state))
            (void)complain(run, VF_SOURCE, name, VFILE_UPDATE_MISSING, VFILE_OK,
                           "is missing, and updating would restore it");
    }
}

/* ---- What each name should become ---- */

/* Whoever may read a program may run it. A bit that the player has set stays, unless an update
 * takes it away. */
static uint16_t file_mode(const vf_name *name, unsigned mode)
{
    if (!(name->was_executable ? name->after : &name->found[VF_SOURCE].state)->is_executable)
        return (uint16_t)(mode & ~0111U);
    return (uint16_t)(mode & 0100 ? mode : mode | 0100 | (mode & 0044) >> 2);
}

static uint16_t folder_mode(const vf_name *name)
{
    const vf_finding *source = &name->found[VF_SOURCE];
    return vf_is_folder(&source->state) ? source->mode | 0700 : 0777;
}

/* Players move their saves to another disk, and leave a link. That is theirs to keep for as long as
 * no update has to go through it. */
static bool leaves_link(vf_run *run, vf_name *name)
{
    const vf_finding *source = &name->found[VF_SOURCE];
    if (source->state.kind != VFILE_FS_LINK || !vf_is_folder(name->after) ||
        (name->will_change && (name->holds_changes || vf_is_recognised(name, source))))
        return false;
    if (name->holds_changes)
        (void)complain(run, VF_SOURCE, name, VFILE_UPDATE_BLOCKED, VFILE_ERR_BLOCKED,
                       "is a symbolic link, and no update goes through one; put the folder itself "
                       "there");
    else if (name->holds_files && run->only_checks)
        (void)complain(run, VF_SOURCE, name, VFILE_UPDATE_SKIPPED, VFILE_OK,
                       "is a symbolic link, so the files in it were not checked");
    return true;
}

/* Its parent has been decided. */
static void decide_wanted(vf_run *run, vf_name *name)
{
    const vf_finding *source = &name->found[VF_SOURCE];
    name->is_left = (name->parent && name->parent->is_left) || leaves_link(run, name);
    bool is_known = !name->is_left && (name->will_change || vf_exists(name->after));
    bool is_damaged = is_known && !name->will_change && !vf_finding_agrees(source, name->after) &&
                      !(vf_is_folder(name->after) && !vf_exists(&source->state));
    if (is_damaged)
        (void)vf_plan_report_damage(run, name);
    name->is_verified = is_known && !is_damaged;
    if (name->is_verified)
        name->wanted = name->after;
    else if (!source->is_special || is_in_place(run)) /* a pipe is not copied */
        name->wanted = &source->state;
    name->mode = !vf_is_file(name->wanted)
                     ? folder_mode(name)
                     : file_mode(name, vf_is_file(&source->state) ? source->mode : 0666);
}

static bool has_wanted_bytes(const vf_run *run, const vf_name *name)
{
    const vf_finding *present = &name->found[run->target];
    return name->wanted == &present->state || (vf_finding_agrees(present, name->wanted) &&
                                               (!vf_is_file(name->wanted) || present->is_summed));
}

/* Whether replacing what is there would lose bytes that are nowhere else. An empty file in a new
 * folder is what a power cut may leave of a copy. */
static bool is_only_copy(const vf_run *run, const vf_name *name)
{
    const vf_finding *present = &name->found[run->target];
    const vf_finding *source = &name->found[VF_SOURCE];
    if (!vf_exists(&present->state) || vf_is_folder(&present->state) ||
        vf_is_recognised(name, present))
        return false;
    if (is_in_place(run) || !vf_is_file(&present->state) || present->is_special)
        return true;
    return (present->state.size || !vf_is_file(name->wanted)) &&
           !(present->is_summed && source->is_summed &&
             vf_states_agree(&present->state, &source->state));
}

static uint8_t tasks_to_change(vf_run *run, vf_name *name)
{
    const vf_finding *present = &name->found[run->target];
    bool has_bytes = has_wanted_bytes(run, name);
    if (has_bytes && (!vf_is_file(name->wanted) || !VF_OS_IS_POSIX ||
                      !present->state.is_executable == !(name->mode & 0100)))
        return 0;
    if (has_bytes && present->may_set_mode)
        return VF_SET_MODE;
    if (!has_bytes && is_only_copy(run, name))
        report_in_the_way(run, name);
    uint8_t taking = vf_exists(&present->state) ? VF_TAKE : 0;
    if (!vf_is_file(name->wanted))
        return taking | (vf_exists(name->wanted) ? VF_MAKE : 0);
    return taking | (name->will_change ? VF_BUILD : VF_COPY);
}

/* The names inside it have been decided. */
static void decide_tasks(vf_run *run, vf_name *name)
{
    static const vfile_fs_state folder = {.kind = VFILE_FS_FOLDER};
    const vf_finding *present = &name->found[run->target];
    name->holds_anything |= present->is_opaque;
    if (name->holds_anything && !vf_exists(name->wanted))
        name->wanted = &folder;
    if (name->holds_anything && !vf_is_folder(name->wanted))
        (void)complain(run, vf_is_folder(&present->state) ? run->target : VF_SOURCE, name,
                       VFILE_UPDATE_BLOCKED, VFILE_ERR_BLOCKED,
                       "is no folder in the new version, but holds files that no update knows; "
                       "move them away first");
    else if (!vf_exists(name->wanted) && !name->will_change &&
             (!name->known || is_only_copy(run, name)))
        name->wanted = &present->state; /* only the new folder has it, and no update deletes it */
    else
        name->tasks = tasks_to_change(run, name);
    if (name->parent)
        name->parent->holds_anything |= vf_exists(name->wanted);
}

/* A file that is going away can take the place of one that has its bytes, if nothing else has. */
static void try_moving(vf_name *name)
{
    vf_name *origin = name->origin;
    const vf_finding *from = origin ? &origin->found[VF_SOURCE] : NULL;
    if (!from || !(name->tasks & VF_BUILD) || !(origin->tasks & VF_TAKE) || origin->is_moved ||
        !from->is_summed || !vf_finding_agrees(from, name->wanted))
        return;
    uint16_t mode =
        vf_is_file(&name->found[VF_SOURCE].state) ? name->mode : file_mode(name, from->mode);
    bool changes_mode = VF_OS_IS_POSIX && mode != from->mode;
    if (changes_mode && !from->may_set_mode)
        return;
    origin->is_moved = true;
    name->mode = mode;
    name->tasks = (name->tasks & VF_TAKE) | VF_MOVE | (changes_mode ? VF_SET_MODE : 0);
}

void vf_plan_tasks(vf_run *run)
{
    const vf_name_table *table = &run->table;
    for (size_t i = table->names.count; i--;) {
        vf_name *name = vf_name_at(table, i);
        name->tasks = 0;
        if (!name->parent)
            continue;
        name->parent->holds_files |= name->holds_files || vf_is_file(name->after);
        name->parent->holds_changes |= name->holds_changes || name->will_change ||
                                       name->before->is_executable != name->after->is_executable;
    }
    for (size_t i = 0; i < table->names.count; i++)
        decide_wanted(run, vf_name_at(table, i));
    for (size_t i = table->names.count; i--;)
        decide_tasks(run, vf_name_at(table, i));
    for (size_t i = table->names.count; i--;) {
        vf_name *name = vf_name_at(table, i);
        if (is_in_place(run))
            try_moving(name);
        if (name->parent)
            name->parent->holds_staged |= name->holds_staged || name->tasks & VF_STAGED;
    }
    if (run->only_checks && run->has_repair && is_in_place(run))
        report_what_repair_adds(run);
}

#endif
