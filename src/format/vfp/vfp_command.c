#include "format/vfp/vfp_command.h"

#if VF_READS(VFP) && !VFILE_WITH_CACHE
bool vf_vfp_next_command(const vfp_block *block, vfp_cursor *cursor, vfp_command *command)
{
    return vfp_take_command(block, cursor, command, false);
}
#endif
