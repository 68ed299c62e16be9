/* Walks a segment's matches, and chooses the commands that make it. */
#ifndef VF_PLANNER_H
#define VF_PLANNER_H

#include "diff/match/match.h"
#include "diff/vfp/block_builder.h"
#include "diff/vfp/settings.h"
#include "diff/vfp/window.h"

/* Gives all of job->new to the builder. */
vfile_status vf_plan_segment(vf_block_builder *builder, const vf_window *window,
                             const vf_array *matches, const vf_vfp_settings *settings);

#endif
