/* Exchanging a folder's old files for the staged ones, so that being stopped loses nothing.
 *
 * New files lie in the stage under their final names. One rename commits to the journal. Then:
 *
 *  1. Each old file that is to go is taken into a numbered slot, if it is still the expected one.
 *  2. A marker is made, as a new file may now have an old one's name.
 *  3. Each new file is put in its place, if that is free. A moved file comes from its slot.
 *  4. The journal is removed, and only then the old files.
 *
 * The disk is waited for between these. A step shows by its slot or its staged file whether it is
 * done, so it may be repeated. Nothing is destroyed before the last, so all may be undone. */
#ifndef VF_EXCHANGE_H
#define VF_EXCHANGE_H

#include "install/journal.h"

/* Does all that. If a step fails, it undoes the others as far as the disk allows. */
vfile_status vf_exchange(vf_run *run, vf_journal *journal);

/* Finishes what an earlier run began, or undoes it if the stage is not whole. */
vfile_status vf_exchange_resume(vf_run *run, vf_journal *journal);

/* Finishes what release 1.1 began. `removals` is its journal, or empty in its second phase. */
vfile_status vf_old_journal_resume(vf_run *run, const vf_array *removals);

#endif
