#include "install/run.h"

#include "core/bytes.h"
#include "core/name_fold.h"

#include <string.h>

#if VF_HAS_UPDATER

/* The first release's fields. A later one copies only what the caller's struct holds. */
#define OLDEST_OPTIONS_SIZE (offsetof(vfile_update_options, flags) + sizeof(uint32_t))

static void *allocate_locked(void *context, size_t size)
{
    vf_run *run = context;
    vf_lock_acquire(&run->lock);
    void *block = vf_allocate(&run->callers_allocator, size);
    vf_lock_release(&run->lock);
    return block;
}

static void release_locked(void *context, void *block)
{
    vf_run *run = context;
    vf_lock_acquire(&run->lock);
    vf_release(&run->callers_allocator, block);
    vf_lock_release(&run->lock);
}

vfile_status vf_run_start(vf_run *run, const vfile_update_options *options, vfile_error *error)
{
    if (options && options->struct_size < OLDEST_OPTIONS_SIZE)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, NULL,
                       "options must start from VFILE_UPDATE_OPTIONS_INIT");
    if (options)
        memcpy(&run->options, options, vf_min_size(options->struct_size, sizeof run->options));
    VF_TRY(vf_options_resolve(&run->reading, run->options.reading, error));
    run->callers_allocator = run->reading.allocator;
    run->reading.allocator = (vfile_allocator){allocate_locked, release_locked, run};
    run->reading.flags = 0; /* a mapped file that the player shortens would end the process */
    run->is_forced = run->options.flags & VFILE_UPDATE_FORCE;
    run->table.allocator = &run->reading.allocator;
    vf_lock_init(&run->lock);
    return VFILE_OK;
}

bool vf_is_reserved(const char *name)
{
    return vf_names_alike(name, strcspn(name, "/"), VF_WORK_FOLDER, strlen(VF_WORK_FOLDER));
}

void vf_run_begin_phase(vf_run *run, double end, double bytes)
{
    run->per_byte = (end - run->fraction) / (bytes + 1);
    run->phase_end = end;
}

vfile_status vf_run_advance(vf_run *run, size_t bytes)
{
    vf_lock_acquire(&run->lock);
    run->fraction += (double)bytes * run->per_byte;
    if (run->fraction > run->phase_end)
        run->fraction = run->phase_end;
    if (run->options.progress && run->cancelled == VFILE_OK) {
        vfile_status status = run->options.progress(run->options.context, run->fraction);
        run->cancelled = run->is_past_cancelling ? VFILE_OK : status;
    }
    vfile_status status = run->cancelled;
    vf_lock_release(&run->lock);
    return status;
}

static vfile_status count_bytes(void *context, const void *data, size_t size)
{
    (void)data;
    return vf_run_advance(context, size);
}

vfile_sink vf_run_progress(vf_run *run)
{
    return (vfile_sink){count_bytes, run};
}

vfile_status vf_run_fail(vf_run *run, const vfile_error *error)
{
    vf_lock_acquire(&run->lock);
    if (run->failure.status == VFILE_OK)
        run->failure = *error;
    run->has_damage |= error->status == VFILE_ERR_WRONG_ORIGINAL;
    vf_lock_release(&run->lock);
    return error->status;
}

vfile_status vf_run_report(vf_run *run, const char *name, vfile_update_event event,
                           const vfile_error *problem)
{
    vfile_update_report report = {name, event, problem->status, problem->message};
    vf_lock_acquire(&run->lock);
    if (run->cancelled == VFILE_OK) { /* after that, every file fails only for being cancelled */
        run->outcome.problem_count += event >= VFILE_UPDATE_MISSING;
        if (run->options.report)
            run->options.report(run->options.context, &report);
    }
    vf_lock_release(&run->lock);
    return vf_run_fail(run, problem);
}

vfile_status vf_run_complain(vf_run *run, const char *folder, const char *name,
                             vfile_update_event event, vfile_status status, const char *clause)
{
    char path[VF_PATH_SIZE];
    vfile_error problem = {status, ""};
    (void)VF_FAIL(&problem, status, vf_os_join(path, folder, name) ? path : name, "%s", clause);
    return vf_run_report(run, name, event, &problem);
}

vfile_status vf_run_note(vf_run *run, const char *path, const vf_os_info *info, vf_finding *found)
{
    bool is_file = info->kind == VF_OS_FILE;
    *found = (vf_finding){
        .state = {.kind = info->kind == VF_OS_OTHER ? VFILE_FS_FILE : (vfile_fs_kind)info->kind,
                  .is_executable = is_file && info->mode & 0100,
                  .size = is_file ? info->size : 0},
        .stamp = info->is_recent ? 0 : info->stamp,
        .holes = info->holes,
        .user = info->user,
        .group = info->group,
        .mode = info->mode,
        .is_special = info->kind == VF_OS_OTHER,
        .may_set_mode = info->links <= 1 && vf_root_may_set_mode(info)};
    if (info->kind != VF_OS_LINK)
        return VFILE_OK;
    char target[VF_PATH_SIZE] = "";
    vfile_status status = vf_os_read_link(path, target, &run->error);
    if (status != VFILE_OK && status != VFILE_ERR_NOT_FOUND) /* gone, so it fits no version */
        return status;
    found->state.target = vf_names_keep(&run->table, target);
    return found->state.target ? VFILE_OK : VF_NO_MEMORY(&run->error);
}

vfile_status vf_run_look(vf_run *run, const char *name, uint64_t trusted_stamp, vf_finding *found)
{
    vf_os_info info;
    VF_TRY(vf_root_stat(&run->root, name, &info, &run->error));
    const char *path = vf_root_path(&run->root, name);
    VF_TRY(vf_run_note(run, path, &info, found));
    found->stamp = info.stamp;
    if (info.kind != VF_OS_FILE || (trusted_stamp && info.stamp == trusted_stamp))
        return VFILE_OK;
    vfile_sink progress = vf_run_progress(run);
    vfile *file = vfile_open(path, &run->reading, &run->error);
    vfile_status status =
        file ? vfile_fs_checksum(file, &progress, &found->state.checksum, &run->error)
             : run->error.status;
    vfile_close(file);
    found->is_summed = true;
    return status;
}

#endif
