/* Entering what the updates say of each name. */
#include "install/steps.h"
#include "update/installed.h"

#include <string.h>

#if VF_HAS_UPDATER

/* One pass over one update's names. */
typedef struct pass {
    vf_run *run;
    size_t index;
    bool is_first_step;
    bool has_old_files;
    bool has_overlap;
    vfile_error failure; /* a listing would put its own message in `run->error` */
} pass;

static vfile_status list(pass *p, vfile_fs_change_visitor *visit)
{
    vf_run *run = p->run;
    vfile_status status =
        vfile_fs_list_changes(run->updates[p->index], visit, p, &run->reading, &run->error);
    if (p->failure.status != VFILE_OK)
        run->error = p->failure;
    return status;
}

/* The table's own copy of `state`, or NULL without memory. */
static const vfile_fs_state *keep_state(vf_name_table *table, vf_name *name,
                                        const vfile_fs_state *state)
{
    if (!vf_exists(state))
        return &vf_missing;
    vf_known_state *known = name->known;
    while (known && !(vf_states_agree(&known->state, state) &&
                      known->state.is_executable == state->is_executable))
        known = known->next;
    if (known)
        return &known->state;
    known = vf_names_allocate(table, 1, sizeof *known);
    const char *target = state->target ? vf_names_keep(table, state->target) : NULL;
    if (!known || (state->target && !target))
        return NULL;
    *known = (vf_known_state){*state, name->known};
    known->state.target = target;
    name->known = known;
    return &known->state;
}

/* Returns NULL after a failure. A later pass meets the same names, unless the file was changed. */
static vf_name *enter(pass *p, const vfile_fs_change *change, const vfile_fs_state **before,
                      const vfile_fs_state **after)
{
    vf_name_table *table = &p->run->table;
    if (!vf_os_stays_inside(change->name) || vf_is_reserved(change->name)) {
        (void)VF_FAIL(&p->failure, VFILE_ERR_CORRUPT, p->run->update_paths[p->index],
                      "an update may not have the name '%s'", change->name);
        return NULL;
    }
    vf_name *name = vf_names_enter(table, change->name);
    *before = name ? keep_state(table, name, &change->before) : NULL;
    *after = *before ? keep_state(table, name, &change->after) : NULL;
    if (!*after)
        (void)VF_NO_MEMORY(&p->failure);
    return *after ? name : NULL;
}

static vfile_status note_states(void *context, const vfile_fs_change *change)
{
    pass *p = context;
    const vfile_fs_state *before;
    const vfile_fs_state *after;
    return enter(p, change, &before, &after) ? VFILE_OK : p->failure.status;
}

static vfile *open_path(vf_run *run, const char *path, vfile_error *error)
{
    return run->options.open ? run->options.open(run->options.context, path, error)
                             : vfile_open(path, &run->reading, error);
}

static vfile *open_update(vf_run *run, const char *path)
{
    vfile *file = open_path(run, path, &run->error);
    if (!file || !run->options.keys)
        return file;
    char signature_path[VF_PATH_SIZE + sizeof ".sig"];
    size_t length = strnlen(path, VF_PATH_SIZE);
    memcpy(signature_path, path, length);
    memcpy(signature_path + length, ".sig", sizeof ".sig");
    vfile *signature = open_path(run, signature_path, NULL);
    vfile *checked =
        vfile_open_signed(file, signature, run->options.keys, &run->reading, &run->error);
    vfile_close(signature);
    vfile_close(file);
    return checked;
}

vfile_status vf_load_updates(vf_run *run)
{
    vfile_sink progress = vf_run_progress(run);
    run->updates = vf_names_allocate(&run->table, run->update_count, sizeof(vfile *));
    if (!run->updates)
        return VF_NO_MEMORY(&run->error);
    for (size_t i = 0; i < run->update_count; i++) {
        run->error = (vfile_error){VFILE_ERR_IO, "an update could not be opened"};
        run->updates[i] = open_update(run, run->update_paths[i]);
        if (!run->updates[i])
            return run->error.status;
        if (run->options.keys) /* a read checks only the part that it needs */
            VF_TRY(vfile_verify_into(run->updates[i], &progress, &run->error));
        vfile_status status = list(&(pass){.run = run, .index = i}, note_states);
        if (status == VFILE_ERR_UNKNOWN_FORMAT && vf_os_is_folder(run->paths[VF_SOURCE]))
            return VF_FAIL(&run->error, status, run->paths[VF_SOURCE],
                           "is a directory, and %s is no update for a folder",
                           vf_short_name(run->update_paths[i]));
        if (status == VFILE_ERR_UNKNOWN_FORMAT)
            return VF_FAIL(&run->error, status, run->update_paths[i], "is no update for a folder");
        VF_TRY(status);
    }
    return VFILE_OK;
}

/* ---- The route ---- */

static vfile_status follow_step(void *context, const vfile_fs_change *change)
{
    pass *p = context;
    const vfile_fs_state *before;
    const vfile_fs_state *after;
    vf_name *name = enter(p, change, &before, &after);
    if (!name)
        return p->failure.status;
    if (!name->is_described)
        name->before = before;
    name->after = after;
    name->is_described = true;
    name->will_change |= change->is_changed != 0;
    name->was_executable |= before->is_executable || after->is_executable;
    name->is_in_first |= p->is_first_step && vf_exists(after);
    p->has_old_files |= vf_is_file(before);
    if (change->is_changed) {
        const vf_name *source =
            change->source ? vf_names_find(&p->run->table, change->source) : NULL;
        name->next_origin = source ? source->origin : NULL;
    }
    return VFILE_OK;
}

static vfile_status follow_route(vf_run *run)
{
    for (size_t step = 0; step < run->outcome.step_count; step++) {
        pass p = {.run = run, .index = run->outcome.steps[step], .is_first_step = step == 0};
        VF_TRY(list(&p, follow_step));
        run->has_repair |= !p.has_old_files;
        run->starts_with_repair |= !p.has_old_files && step == 0;
        /* Only now, as files may swap their names. */
        for (size_t i = 0; i < run->table.names.count; i++)
            vf_name_at(&run->table, i)->origin = vf_name_at(&run->table, i)->next_origin;
    }
    return VFILE_OK;
}

static vfile_status find_overlap(void *context, const vfile_fs_change *change)
{
    pass *p = context;
    const vf_name *name = vf_names_find(&p->run->table, change->name);
    p->has_overlap |= name && name->is_described && !vf_is_folder(name->after);
    return VFILE_OK;
}

static vfile_status follow_installed(void *context, const vfile_fs_change *change)
{
    pass *p = context;
    const vfile_fs_state *before;
    const vfile_fs_state *after;
    vf_name *name = enter(p, change, &before, &after);
    if (name && !name->is_described) {
        name->before = name->after = after;
        name->is_described = true;
        name->was_executable = after->is_executable;
    }
    return name ? VFILE_OK : p->failure.status;
}

typedef struct ends {
    uint64_t from, to;
} ends;

static bool is_dead_end(const ends *all, size_t count, uint64_t version)
{
    for (size_t i = 0; i < count; i++)
        if (all[i].from == version)
            return false;
    return true;
}

/* Takes an update's new version as installed, unless its part of the game is described already. */
static vfile_status describe_part(vf_run *run, size_t index)
{
    pass p = {.run = run, .index = index};
    VF_TRY(list(&p, find_overlap));
    return p.has_overlap ? VFILE_OK : list(&p, follow_installed);
}

/* The route says nothing of a game or an add-on that is up to date, but its last update does. The
 * version that the outcome names goes first, and then those from which no update leads on. */
static vfile_status describe_installed(vf_run *run)
{
    size_t count = run->update_count;
    ends *all = vf_names_allocate(&run->table, count, sizeof *all);
    if (!all)
        return VF_NO_MEMORY(&run->error);
    for (size_t i = count; i--;) {
        VF_TRY(vfile_fs_versions(run->updates[i], &all[i].from, &all[i].to, &run->reading,
                                 &run->error));
        if (all[i].to == run->outcome.to)
            VF_TRY(describe_part(run, i));
    }
    for (size_t i = count; i--;)
        if (all[i].to != run->outcome.to && is_dead_end(all, count, all[i].to))
            VF_TRY(describe_part(run, i));
    return VFILE_OK;
}

vfile_status vf_open_source(vf_run *run, uint32_t flags, vfile_fs **fs)
{
    vfile_options options = run->reading;
    options.flags |= flags;
    *fs = vfile_fs_create(&options, &run->error);
    vfile_status status =
        *fs ? vfile_fs_add(*fs, run->paths[VF_SOURCE], &run->error) : run->error.status;
    return status != VFILE_ERR_UNKNOWN_FORMAT
               ? status
               : VF_FAIL(&run->error, status, run->paths[VF_SOURCE],
                         "is neither a folder nor an archive, and %s updates a whole folder",
                         run->update_paths[0]);
}

static vfile_status add_route(vf_run *run, uint32_t flags)
{
    vfile_sink progress = vf_run_progress(run);
    vfile_fs_route route = {.steps = run->outcome.steps, .progress = &progress};
    vfile_fs_close(run->updated);
    VF_TRY(vf_open_source(run, flags, &run->updated));
    vfile_status status =
        vfile_fs_add_updates(run->updated, run->updates, run->update_count, &route, &run->error);
    run->outcome.step_count = status == VFILE_OK ? route.step_count : 0;
    run->outcome.from = route.from;
    run->outcome.to = route.to;
    return status;
}

vfile_status vf_choose_route(vf_run *run)
{
    if (!run->outcome.steps)
        run->outcome.steps = vf_names_allocate(&run->table, run->update_count, sizeof(size_t));
    if (!run->outcome.steps)
        return VF_NO_MEMORY(&run->error);
    /* Without force, a version that sizes have misjudged is refused once the files are summed. */
    vfile_status status =
        add_route(run, run->is_forced ? VFILE_ANY_ORIGINAL | VF_FS_SUM_CHANGES : 0);
    if (status == VFILE_ERR_MISSING_UPDATE && !run->is_forced && !run->outcome.from) {
        run->unknown_version = run->error;
        status = add_route(run, VFILE_ANY_ORIGINAL);
    }
    VF_TRY(status);
    VF_TRY(follow_route(run));
    return run->outcome.step_count < run->update_count ? describe_installed(run) : VFILE_OK;
}

#endif
