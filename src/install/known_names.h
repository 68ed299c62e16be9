/* What the updates say of each name. */
#ifndef VF_KNOWN_NAMES_H
#define VF_KNOWN_NAMES_H

#include "install/run.h"

/* Opens the updates, verifies their signatures, and enters all that a name is in any of them. */
vfile_status vf_load_updates(vf_run *run);

/* Opens `run->updated`, and enters what each name is before and after the route. If the source
 * seems to be a version that no update knows, it takes the nearest and says why in `run->doubt`. */
vfile_status vf_choose_route(vf_run *run);

/* Opens a search path that shows the source as it is. Close it even if this fails. */
vfile_status vf_open_source(vf_run *run, uint32_t flags, vfile_fs **fs);

#endif
