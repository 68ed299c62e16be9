/* Walks a segment's matches, and chooses the commands that make it. */
#ifndef VF_PLANNER_H
#define VF_PLANNER_H

#include "diff/match/match.h"
#include "diff/vfp/block_builder.h"
#include "diff/vfp/window.h"

typedef struct vf_plan_rules {
    const vf_costs *costs;
    bool is_compressed;   /* a codec will find short runs and near repeats by itself */
    bool may_use_sources; /* a reader has room for a second block */
} vf_plan_rules;

/* Gives all of job->new to the builder. */
vfile_status vf_plan_segment(vf_block_builder *builder, const vf_window *window,
                             const vf_array *matches, const vf_plan_rules *rules);

#endif
