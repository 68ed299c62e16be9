/* Reading and writing the files: the part of an update that takes time. */
#ifndef VF_STAGE_H
#define VF_STAGE_H

#include "install/run.h"

/* Does the tasks of summing, on several threads. */
vfile_status vf_stage_sum(vf_run *run);

/* Makes every new file and checks it. If it `writes`, they go into the stage, which must be there
 * and empty; if not, it goes on after a file that fails. */
vfile_status vf_stage_fill(vf_run *run, bool writes);

#endif
