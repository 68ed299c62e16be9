/* What UPS and BPS share: their numbers, and a frame of signature and three CRC-32s. */
#ifndef VF_BEAT_H
#define VF_BEAT_H

#include "extent/script.h"

/* Checks the version and the patch's own CRC, and leaves the reader on what lies between. */
void vf_beat_open_frame(vf_script *script);

uint64_t vf_beat_take_number(vf_reader *in);

#endif
