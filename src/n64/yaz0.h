/* Decoding Yaz0 in memory. It stops between groups, where two positions are all its state. */
#ifndef VF_N64_YAZ0_H
#define VF_N64_YAZ0_H

#include "core/bytes.h"

#include <stdbool.h>

#define VF_YAZ0_SIGNATURE "Yaz0"
#define VF_YAZ0_HEADER_SIZE 16U
#define VF_YAZ0_WINDOW (4 * VF_KIB)
#define VF_YAZ0_GROUP_ITEMS 8U
#define VF_YAZ0_SHORTEST_COPY 3U
#define VF_YAZ0_LONG_COPY 0x12U /* from this length on, a copy takes a third byte */
#define VF_YAZ0_LONGEST_COPY 0x111U

/* The decoder may read this much for one group, and write this far beyond its goal. */
#define VF_YAZ0_LOOKAHEAD ((size_t)33)
#define VF_YAZ0_OVERRUN ((size_t)VF_YAZ0_GROUP_ITEMS * VF_YAZ0_LONGEST_COPY + 32)

typedef struct vf_yaz0 {
    const uint8_t *in, *in_end;
    bool has_more_input; /* after in_end */
    uint8_t *out;        /* starts with the file, or with a whole window of what came before */
    size_t decoded;      /* bytes in `out` */
} vf_yaz0;

/* Decodes until `decoded` reaches `goal`, or more input is due. The file ends at `end`, which is no
 * less. Returns NULL, or what is wrong with the item at `decoded`; there is no going on then. */
const char *vf_yaz0_decode(vf_yaz0 *yaz0, size_t goal, size_t end);

#endif
