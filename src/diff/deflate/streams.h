/* Which DEFLATE streams of the two files are worth seeing as tokens. */
#ifndef VF_STREAMS_H
#define VF_STREAMS_H

#include "diff/job.h"

/* Fills two empty arrays with the vf_pieces to open, in order: of job->original, and of
 * job->result. Both stay empty if none pays. Free them even if this fails. The progress moves on by
 * job->progress_scale. */
vfile_status vf_choose_pieces(vf_job *job, vf_array *old_pieces, vf_array *new_pieces);

/* Tells whether each file has a stream that the other lacks. It is quicker than the above, as it
 * only sums a stream whose header states its size. It reports no progress. */
vfile_status vf_streams_changed(vf_job *job, bool *changed);

#endif
