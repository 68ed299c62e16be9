/* Entering what the source and the target hold: names, kinds and sizes. */
#ifndef VF_INVENTORY_H
#define VF_INVENTORY_H

#include "install/run.h"

/* It looks into a folder of the player's own only if that is to be copied. */
vfile_status vf_inventory_take(vf_run *run);

#endif
