/* Finishing an update that release 1.1 was interrupted in.
 *
 * Its journal lists the names to remove, each with its NUL, and is renamed to "moving" once they
 * are gone. The stage then moves over the old files. Nothing was kept to undo that with, and no
 * checksums, so files are judged by the updates that are given now. */
#ifndef VF_OLD_JOURNAL_H
#define VF_OLD_JOURNAL_H

#include "install/run.h"

/* `removals` is the journal, or empty in the second phase. */
vfile_status vf_old_journal_resume(vf_run *run, const vf_array *removals);

#endif
