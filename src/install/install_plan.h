/* Deciding what to do with each name, before anything is done. */
#ifndef VF_INSTALL_PLAN_H
#define VF_INSTALL_PLAN_H

#include "install/run.h"

/* Gives the files whose checksum the plan needs the task of being summed. */
void vf_plan_sums(vf_run *run);

/* Decides each name's tasks, and reports all that is damaged or would cost the player a file. */
void vf_plan_tasks(vf_run *run);

/* A missing file is harmless if the update replaces it and needs none of its bytes. Once something
 * has proved to be wrong with the install, this reports such files too. */
void vf_plan_report_absent(vf_run *run);

/* Reports a file that no update changes, and that is not as it should be. */
vfile_status vf_plan_report_damage(vf_run *run, vf_name *name);

#endif
