/* Deciding what to do with each name, before anything is done. */
#include "common/cli.h"
#include "patchr/folder_job.h"

#include <errno.h>
#include <string.h>
#include <strings.h>

#define FEW_FAULTS 5

static const vfile_fs_state *newest(const job *j, const entry *e)
{
    return &e->versions[j->table.update_count];
}

static bool is_file(const vfile_fs_state *state)
{
    return state->kind == VFILE_FS_FILE;
}

static bool is_folder(const vfile_fs_state *state)
{
    return state->kind == VFILE_FS_FOLDER;
}

static bool exists(const vfile_fs_state *state)
{
    return state->kind != VFILE_FS_MISSING;
}

/* How many different contents of the entry's the finding could be: 0, 1, or 2 for more. */
static int count_likenesses(const job *j, const entry *e, const finding *found)
{
    const vfile_fs_state *first = NULL;
    for (int version = 0; version <= j->table.update_count; version++) {
        const vfile_fs_state *state = &e->versions[version];
        if (!finding_agrees(found, state))
            continue;
        if (first && !states_agree(first, state))
            return 2;
        first = state;
    }
    return first != NULL;
}

/* A file in the target is summed before it is trusted or replaced. One in the source is checked
 * when it is read, so here it is summed only if its size does not tell its version. */
void plan_sums(job *j)
{
    for (size_t i = 0; i < j->table.count; i++) {
        entry *e = j->table.entries[i];
        const finding *source = &e->found[SOURCE];
        const finding *target = &e->found[j->target];
        bool may_be_copy = j->target == TARGET && is_file(&source->state) &&
                           finding_agrees(target, &source->state);
        if (is_file(&target->state) && (may_be_copy || count_likenesses(j, e, target) > 0))
            e->tasks |= j->target == TARGET ? TASK_SUM_TARGET : TASK_SUM_SOURCE;
        if (is_file(&source->state) && (may_be_copy || count_likenesses(j, e, source) > 1))
            e->tasks |= TASK_SUM_SOURCE;
    }
}

/* ---- Which version is there ---- */

typedef struct distance {
    size_t faults;   /* names that are neither as in that version nor as in the newest */
    size_t oddities; /* other differences, which no update would stumble on */
} distance;

static distance distance_to(const job *j, int version)
{
    distance d = {0};
    for (size_t i = 0; i < j->table.count; i++) {
        const entry *e = j->table.entries[i];
        const finding *found = &e->found[SOURCE];
        const vfile_fs_state *state = &e->versions[version];
        if (!e->last_mention) /* such as a saved game */
            continue;
        if (finding_agrees(found, state))
            d.oddities += DISK_IS_POSIX && is_file(state) &&
                          !found->state.is_executable != !state->is_executable;
        else if (finding_agrees(found, newest(j, e)) ||
                 (is_folder(&found->state) && !exists(state)))
            d.oddities++;
        else
            d.faults++;
    }
    return d;
}

/* Of versions that look alike the later is taken, unless it is an edited file that blurs them. */
int plan_version(const job *j)
{
    int closest = 0;
    distance least = distance_to(j, 0);
    for (int version = 1; version <= j->table.update_count; version++) {
        distance d = distance_to(j, version);
        bool is_less_odd =
            d.oddities < least.oddities || (d.oddities == least.oddities && d.faults == 0);
        if (d.faults < least.faults || (d.faults == least.faults && is_less_odd)) {
            least = d;
            closest = version;
        }
    }
    return closest;
}

/* ---- Refusals ---- */

static bool refuse(const char *folder, const entry *e, const char *problem, const char *advice)
{
    char path[DISK_PATH_SIZE];
    return cli_fail("%s: %s%s", disk_join(path, folder, e->name) ? path : e->name, problem, advice);
}

static const char *target_path(const job *j)
{
    return j->target == TARGET && j->request->new_path ? j->request->new_path
                                                       : j->request->old_path;
}

/* Many faults mean another version, where force is no way out. A few mean edited files. */
static bool refuse_mismatch(const job *j, const entry *e, const char *advice)
{
    size_t faults = distance_to(j, j->version).faults;
    int next = j->version - (j->version == j->table.update_count);
    char others[64] = "";
    char problem[DISK_PATH_SIZE];
    if (faults > 1)
        (void)snprintf(others, sizeof others, ", one of %zu such names", faults);
    (void)snprintf(
        problem, sizeof problem,
        "%s %s expects%s: the folder was changed, or an update is skipped or out of order",
        exists(&e->found[SOURCE].state) ? "is not what" : "is missing, but is a file that",
        j->request->update_paths[next], others);
    return refuse(j->request->old_path, e, problem, faults <= FEW_FAULTS ? advice : "");
}

bool refuse_source(const job *j, const entry *e)
{
    return refuse_mismatch(j, e, " (--force leaves it as it is)");
}

static bool refuse_to_replace(const job *j, const entry *e)
{
    const char *advice = exists(&e->wanted) ? " (--force replaces it)" : " (--force deletes it)";
    if (j->target == SOURCE && exists(&e->versions[j->version]))
        return refuse_mismatch(j, e, advice);
    return refuse(target_path(j), e,
                  "is in the way, and is not from any version that the updates know", advice);
}

/* ---- What each name should become ---- */

/* Whoever may read a program may run it. */
static unsigned with_executable(unsigned mode, bool is_executable)
{
    if (!is_executable)
        return mode & ~0111U;
    return mode & 0100 ? mode : mode | 0100 | (mode & 0044) >> 2;
}

/* A bit that the user has set stays, unless an update takes it away. */
static bool should_be_executable(const job *j, const entry *e)
{
    bool ever_was = false;
    for (int version = j->version; version <= j->table.update_count; version++)
        ever_was |= e->versions[version].is_executable != 0;
    return ever_was ? newest(j, e)->is_executable : e->found[SOURCE].state.is_executable;
}

static bool decide_wanted(const job *j, entry *e)
{
    const finding *source = &e->found[SOURCE];
    bool will_change = e->last_change > j->version;
    bool is_known = will_change || exists(newest(j, e));
    bool is_damaged = is_known && !will_change && !finding_agrees(source, newest(j, e)) &&
                      !(is_folder(newest(j, e)) && !exists(&source->state));
    if (is_damaged && is_folder(newest(j, e)) && source->state.kind == VFILE_FS_LINK)
        return refuse(j->request->old_path, e, "is a symbolic link, and no update goes through one",
                      "; put the folder itself there");
    if (is_damaged && !j->request->is_forced)
        return refuse_source(j, e);
    if (is_damaged)
        (void)refuse(j->request->old_path, e,
                     "warning: is not as in the new version, and is left so", "");
    e->is_verified = is_known && !j->request->is_forced;
    e->wanted = is_known && !is_damaged ? *newest(j, e) : source->state;
    bool has_mode = source->state.kind == e->wanted.kind;
    if (is_file(&e->wanted)) {
        e->wanted.is_executable = should_be_executable(j, e);
        e->mode = with_executable(has_mode ? source->mode : 0666, e->wanted.is_executable);
    } else {
        e->mode = has_mode ? source->mode | 0700 : 0777;
    }
    return true;
}

/* Whether the folder holds something that no survey shows: a pipe, say, or what cannot be listed.
 */
static bool holds_the_unseen(const job *j, const entry *e)
{
    disk_listing listing = {0};
    bool holds = j->journal.root && !disk_list(j->journal.root, e->name, &listing);
    for (size_t i = 0; !holds && i < listing.count; i++) {
        char name[DISK_PATH_SIZE];
        const entry *inner =
            disk_join(name, e->name, listing.names[i]) ? table_find(&j->table, name) : NULL;
        holds = !inner || !exists(&inner->found[j->target].state);
    }
    disk_listing_free(&listing);
    return holds;
}

static bool is_as_wanted(const job *j, const entry *e)
{
    const finding *present = &e->found[j->target];
    return states_agree(&present->state, &e->wanted) &&
           (!is_file(&e->wanted) ||
            ((present->is_summed || (j->target == SOURCE && e->last_change <= j->version)) &&
             (!DISK_IS_POSIX || !present->state.is_executable == !e->wanted.is_executable)));
}

/* The entries inside it have been decided. */
static bool decide_tasks(const job *j, entry *e)
{
    const finding *present = &e->found[j->target];
    bool will_change = e->last_change > j->version;
    bool is_strange = exists(&present->state) && !is_folder(&present->state) &&
                      count_likenesses(j, e, present) == 0;
    if (is_folder(&present->state) && !is_folder(&e->wanted) && !e->holds_anything)
        e->holds_anything = holds_the_unseen(j, e);
    if (e->holds_anything && exists(&e->wanted) && !is_folder(&e->wanted))
        return refuse(is_folder(&present->state) ? target_path(j) : j->request->old_path, e,
                      "is no folder in the new version, but holds files that no update knows",
                      "; move them away first");
    if (e->holds_anything && !exists(&e->wanted)) {
        const finding *source = &e->found[SOURCE];
        e->wanted.kind = VFILE_FS_FOLDER;
        e->mode = is_folder(&source->state) ? source->mode | 0700 : 0777;
    }
    /* Only the new folder has it, and no update deletes it. */
    if (!exists(&e->wanted) && !will_change && (is_strange || !e->last_mention))
        e->wanted = present->state;
    else if (!is_as_wanted(j, e)) {
        bool is_source_file = j->target == SOURCE
                                  ? !will_change
                                  : present->is_summed && e->found[SOURCE].is_summed &&
                                        states_agree(&present->state, &e->found[SOURCE].state);
        if (is_strange && !is_source_file && !j->request->is_forced)
            return refuse_to_replace(j, e);
        if (exists(&present->state) &&
            (!exists(&e->wanted) || is_folder(&present->state) != is_folder(&e->wanted)))
            e->tasks |= TASK_REMOVE;
        if (exists(&e->wanted))
            e->tasks |= !is_file(&e->wanted) ? TASK_MAKE : will_change ? TASK_BUILD : TASK_COPY;
    }
    if (e->parent) {
        e->parent->holds_anything |= exists(&e->wanted);
        e->parent->holds_staged |= e->holds_staged || e->tasks & TASKS_THAT_WRITE;
    }
    return true;
}

/* ---- Whether the disk will allow it ---- */

static bool check_for_windows(const job *j, size_t index)
{
    const entry *e = j->table.entries[index];
    if (!exists(&e->wanted))
        return true;
    const char *objection = disk_objection_to(e->name);
    if (!objection && e->wanted.kind == VFILE_FS_LINK && e->tasks & TASK_MAKE)
        objection = "it is a symbolic link";
    for (size_t i = index; i-- && strcasecmp(j->table.entries[i]->name, e->name) == 0;)
        if (exists(&j->table.entries[i]->wanted))
            objection = "it differs from another only in case";
    return !objection || cli_fail("Windows cannot hold the name '%s': %s", e->name, objection);
}

/* Where case is ignored, a new name may lead to an old file. That is fine if the file is to go. */
static bool is_being_removed(const job *j, const entry *e, size_t index, const disk_info *info)
{
    for (size_t step = 1; step < j->table.count; step++) { /* the neighbours first */
        size_t offset = step % 2 ? (step + 1) / 2 : j->table.count - step / 2;
        const entry *other = j->table.entries[(index + offset) % j->table.count];
        disk_info removed;
        if (other->parent == e->parent && other->tasks & TASK_REMOVE &&
            disk_stat(j->journal.root, other->name, &removed) && disk_is_same(info, &removed))
            return true;
    }
    return false;
}

static bool check_on_disk(const job *j, size_t index)
{
    const entry *e = j->table.entries[index];
    if (!e->tasks || (e->parent && !is_folder(&e->parent->found[j->target].state)))
        return true;
    disk_info info = {0};
    if (!exists(&e->found[j->target].state) && !disk_stat(j->journal.root, e->name, &info))
        return refuse(target_path(j), e, strerror(errno), "");
    if (info.kind != VFILE_FS_MISSING && !is_being_removed(j, e, index, &info))
        return refuse(target_path(j), e,
                      info.is_special
                          ? "a device, pipe or socket is in the way"
                          : "is taken, under a spelling that this disk does not tell apart",
                      "; move it away first");
    return disk_may_replace(j->journal.root, e->name) ||
           refuse(target_path(j), e, "cannot be changed: ", strerror(errno));
}

bool plan_tasks(job *j)
{
    const table *t = &j->table;
    bool ok = true;
    for (size_t i = 0; i < t->count; i++) {
        entry *e = t->entries[i];
        e->tasks = TASK_NONE;
        /* A name that Windows cannot hold would otherwise be reported as a missing file. */
        const char *objection = exists(newest(j, e)) ? disk_objection_to(e->name) : NULL;
        if (objection)
            return cli_fail("Windows cannot hold the name '%s': %s", e->name, objection);
    }
    for (size_t i = 0; ok && i < t->count; i++)
        ok = decide_wanted(j, t->entries[i]);
    for (size_t i = t->count; ok && i--;)
        ok = decide_tasks(j, t->entries[i]);
    for (size_t i = 0; ok && !DISK_IS_POSIX && i < t->count; i++)
        ok = check_for_windows(j, i);
    for (size_t i = 0; ok && j->journal.root && i < t->count; i++)
        ok = check_on_disk(j, i);
    return ok;
}
