/* Whether the disk will allow the plan. Nothing is written to find out. */
#ifndef VF_OBSTACLES_H
#define VF_OBSTACLES_H

#include "install/run.h"

/* Reports each name of the new version that this system cannot hold. It needs no plan. */
void vf_find_bad_names(vf_run *run);

/* Reports each name that could not be changed, and then a lack of room. */
void vf_find_obstacles(vf_run *run);

/* How many of the new file's bytes are likely to be holes. */
uint64_t vf_holes_of(const vf_name *name);

#endif
