/* One writer for each format. Each sends a whole patch to the job's sink. */
#ifndef VF_WRITERS_H
#define VF_WRITERS_H

#include "diff/job.h"

vfile_status vf_write_patr(vf_job *job);
vfile_status vf_write_zpf(vf_job *job);
vfile_status vf_write_zpf100(vf_job *job);
vfile_status vf_write_ips(vf_job *job);
vfile_status vf_write_bps(vf_job *job);

#endif
