/* One call of the updater: what its parts share, and how they reach the caller. */
#ifndef VF_RUN_H
#define VF_RUN_H

#include "install/name_table.h"
#include "platform/thread.h"

#define VF_WORK_FOLDER VFILE_UPDATE_FOLDER
#define VF_STAGE VF_WORK_FOLDER "/new"

typedef struct vf_run {
    const char *paths[2]; /* by side; the target's is NULL in place, or for an archive's check */
    const char *const *update_paths;
    size_t update_count;
    vfile_update_options options;
    vfile_options reading; /* its allocator takes the lock, and calls the next */
    vfile_allocator callers_allocator;
    bool is_forced;
    bool only_checks;

    vfile **updates;
    vf_name_table table;
    vfile_fs *archive;           /* the source, unless that is a folder */
    vfile_fs *updated;           /* the source with the route on top */
    vf_folder_side target;       /* VF_SOURCE in place */
    vf_root root;                /* the target, if it exists */
    bool ignores_case;           /* its disk */
    size_t longest_name;         /* that fits in a path with either folder and the stage */
    vfile_error error;           /* for the calling thread's own use */
    vfile_error unknown_version; /* why the source seems to be a version that no update knows */
    bool has_repair, starts_with_repair; /* an update from an empty folder, on the route */
    bool has_made_target, is_locked, is_planned, has_exchanged;

    vf_lock lock; /* for the callbacks, and for the rest */
    vfile_update_outcome outcome;
    vfile_error failure; /* the first */
    bool has_damage;     /* any was VFILE_ERR_WRONG_ORIGINAL */
    vfile_status cancelled;
    bool is_past_cancelling;
    double fraction, per_byte, phase_end;
} vf_run;

/* Completes the caller's options. Once it has succeeded, `lock` must be destroyed. */
vfile_status vf_run_start(vf_run *run, const vfile_update_options *options, vfile_error *error);

static inline const char *vf_run_target_path(const vf_run *run)
{
    return run->paths[VF_TARGET] ? run->paths[VF_TARGET] : run->paths[VF_SOURCE];
}

/* Whether `name` is the work folder or lies in it. */
bool vf_is_reserved(const char *name);

/* ---- Progress ---- */

/* The fraction will rise to `end` over the next `bytes` bytes. */
void vf_run_begin_phase(vf_run *run, double end, double bytes);

/* Returns the status with which the caller has cancelled, if they have. */
vfile_status vf_run_advance(vf_run *run, size_t bytes);

/* A sink that does only that. */
vfile_sink vf_run_progress(vf_run *run);

/* ---- Problems. Any thread may report one. ---- */

/* Makes `error` the run's failure if it is the first, and returns its status. */
vfile_status vf_run_fail(vf_run *run, const vfile_error *error);

/* Tells the caller of a name. Unless its status is VFILE_OK, `problem` is a failure too. */
vfile_status vf_run_report(vf_run *run, const char *name, vfile_update_event event,
                           const vfile_error *problem);

/* The same, with the message "folder/name: clause". */
vfile_status vf_run_complain(vf_run *run, const char *folder, const char *name,
                             vfile_update_event event, vfile_status status, const char *clause);

/* ---- Looking at the disk ---- */

/* Fills `found` from `info`. `path` leads to the same thing. */
vfile_status vf_run_note(vf_run *run, const char *path, const vf_os_info *info, vf_finding *found);

/* What the root has under `name` now. A file is summed unless its stamp is `trusted_stamp`. */
vfile_status vf_run_look(vf_run *run, const char *name, uint64_t trusted_stamp, vf_finding *found);

#endif
