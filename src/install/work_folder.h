/* The folder .vfile-update as a whole, whichever release made it. */
#ifndef VF_WORK_FOLDER_H
#define VF_WORK_FOLDER_H

#include "install/run.h"

#define VF_DRAFT VF_WORK_FOLDER "/draft"       /* a file until it is whole */
#define VF_OLD_MOVING VF_WORK_FOLDER "/moving" /* release 1.1's journal, in its second phase */

typedef struct vf_tree_item {
    const char *name; /* from the root */
    vf_os_kind kind;
} vf_tree_item;

/* Whether a change was committed to and is not finished. True also if the disk cannot tell. */
bool vf_work_is_pending(vf_root *root);

/* Makes it, with an empty stage. */
vfile_status vf_work_begin(vf_run *run);

/* Removes it with all that it holds, if it is there. */
vfile_status vf_work_discard(vf_run *run);

/* Adds `name` and all under it to `items`, each folder before its contents. */
vfile_status vf_work_list(vf_run *run, const char *name, vf_array *items);

vfile_status vf_work_kind_of(vf_run *run, const char *name, vf_os_kind *kind);

/* Renames, and makes the folders on the way to `to` if they are missing. */
vfile_status vf_work_move(vf_run *run, const char *from, const char *to);

/* Syncs the folder that holds `name`, unless that is `last`, which it then becomes. */
vfile_status vf_work_sync_parent(vf_run *run, const char *name, char last[VF_PATH_SIZE]);

/* Reports that the player has put something at `name` while the update was under way. */
vfile_status vf_work_report_written(vf_run *run, const char *name);

#endif
