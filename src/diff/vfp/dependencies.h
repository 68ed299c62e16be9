/* A new file of an update can be read only while the old files that it copies from are intact. A
 * player may edit or delete any of those, so a file draws on another only where that saves much. */
#ifndef VF_DEPENDENCIES_H
#define VF_DEPENDENCIES_H

#include "diff/vfp/window.h"

/* The bytes that a new file must save by an old one of another name. The files that an update does
 * not touch are the ones that players edit: settings, and assets that a mod replaces. The others
 * must be intact for the update anyway, or are the new file under its former name. */
#define VF_SAVING_FOR_A_KEPT_FILE 1024
#define VF_SAVING_FOR_ANOTHER_FILE 64

/* Fills job->homes for job->new, which lies at `origin` in the result. Returns false without
 * memory. */
bool vf_list_homes(const vf_window *window, uint64_t origin);

/* Takes out of `matches` what job->new, which lies at `origin` in the result, is better off
 * without. Does nothing unless the job lists files. Returns false without memory. */
bool vf_drop_slight_dependencies(const vf_window *window, uint64_t origin, vf_array *matches);

#endif
