/* Choosing from a set of updates. docs/formats/update.md gives the rules. */
#ifndef VF_ROUTE_H
#define VF_ROUTE_H

#include "update/version_view.h"

/* Adds to the chain the updates that lead from `old` to the newest version, and fills `next` with
 * what shows then, unless route->step_count comes out as 0. A failure leaves nothing to free or
 * undo. */
vfile_status vf_chain_add_route(vf_chain *chain, vfile *const *updates, size_t count,
                                const vf_version_view *old, vfile_fs_route *route,
                                vf_version_view *next, vfile_error *error);

#endif
