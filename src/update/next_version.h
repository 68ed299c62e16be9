/* Adding updates to a chain, and taking them off again. */
#ifndef VF_NEXT_VERSION_H
#define VF_NEXT_VERSION_H

#include "update/version_view.h"

/* Adds `patch` to the chain as an update of `old`, and fills `next` with what shows then. `flags`
 * stand in for those of the chain's options. A failure leaves nothing to free or undo. */
vfile_status vf_chain_add(vf_chain *chain, vfile *patch, const vf_version_view *old, uint32_t flags,
                          vf_version_view *next, vfile_error *error);

/* Frees all updates but the first `count`, and closes the idle files. */
void vf_chain_truncate(vf_chain *chain, unsigned count);

#endif
