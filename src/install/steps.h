/* The steps of an update, in the order in which updater.c takes them. Each fills in more of the
 * run's table of names. */
#ifndef VF_STEPS_H
#define VF_STEPS_H

#include "install/run.h"

/* ---- known_names.c: what the updates say of each name ---- */

/* Opens the updates, verifies their signatures, and enters all that a name is in any of them. */
vfile_status vf_load_updates(vf_run *run);

/* Opens `run->updated`, and enters what each name is before and after the route. If the source
 * seems to be a version that no update knows, it takes the nearest, and sets `unknown_version`. */
vfile_status vf_choose_route(vf_run *run);

/* Opens a search path that shows the source as it is. Close it even if this fails. */
vfile_status vf_open_source(vf_run *run, uint32_t flags, vfile_fs **fs);

/* ---- inventory.c: the names, kinds and sizes that the source and the target hold ---- */

/* It looks into a folder of the player's own only if that is to be copied. */
vfile_status vf_inventory_take(vf_run *run);

/* ---- install_plan.c: what to do with each name, before anything is done ---- */

/* Gives the files whose checksum the plan needs the task of being summed. */
void vf_plan_sums(vf_run *run);

/* Decides each name's tasks, and reports all that is damaged or would cost the player a file. */
void vf_plan_tasks(vf_run *run);

/* A missing file is harmless if the update replaces it and needs none of its bytes. Once something
 * has proved to be wrong with the install, this reports such files too. */
void vf_plan_report_absent(vf_run *run);

/* Reports a file that no update changes, and that is not as it should be. */
vfile_status vf_plan_report_damage(vf_run *run, vf_name *name);

/* ---- obstacles.c: whether the disk will allow the plan, found without writing ---- */

/* Reports each name of the new version that this system cannot hold. It needs no plan. */
void vf_find_bad_names(vf_run *run);

/* Reports each name that could not be changed, and then a lack of room. */
void vf_find_obstacles(vf_run *run);

/* How many of the new file's bytes are likely to be holes. */
uint64_t vf_holes_of(const vf_name *name);

/* ---- stage.c: reading and writing the files, which is the part that takes time ---- */

/* Does the tasks of summing, on several threads. */
vfile_status vf_stage_sum(vf_run *run);

/* Makes every new file and checks it. If it `writes`, they go into the stage, which must be there
 * and empty; if not, it goes on after a file that fails. */
vfile_status vf_stage_fill(vf_run *run, bool writes);

#endif
