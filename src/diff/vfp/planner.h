/* Walks a segment's matches, and chooses the commands that make it. */
#ifndef VF_PLANNER_H
#define VF_PLANNER_H

#include "diff/vfp/block_builder.h"
#include "diff/vfp/repeats.h"
#include "diff/vfp/settings.h"
#include "diff/vfp/window.h"

typedef struct vf_planner {
    const vf_vfp_settings *settings;
    const vf_window *window;
    vf_block_builder builder;
    vf_repeat_finder finder;
    size_t match; /* the first that ends after the builder's position */
} vf_planner;

/* Gives all of job->new, which lies at `origin` in the result, to the builder. */
vfile_status vf_plan_segment(vf_planner *planner, uint64_t origin, const vf_array *matches);

#endif
