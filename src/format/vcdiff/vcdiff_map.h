/* A window of few instructions, as a sorted list of them. It is never built: a read finds its place
 * in the list, and copies straight from the original or the patch to the caller. */
#ifndef VF_VCDIFF_MAP_H
#define VF_VCDIFF_MAP_H

#include "cache/pages.h"
#include "format/vcdiff/vcdiff_sections.h"

/* An instruction. It ends where the next one starts. */
typedef struct vf_vcdiff_step {
    uint64_t from;
    uint32_t at;
    uint8_t action;
    uint8_t depth;    /* of the copies within the window that lie behind it */
    uint16_t lookups; /* the most steps that reading it may visit */
} vf_vcdiff_step;

typedef struct vf_vcdiff_map {
    const vf_vcdiff_sections *sections;
    vf_vcdiff_step *steps; /* and one more, for where the window ends */
    uint32_t count;
} vf_vcdiff_map;

/* Fills in the steps of a window that has `map->count` sound instructions. Returns false
 * if they copy one another so much that the window had better be built. */
bool vf_vcdiff_map_compile(vf_vcdiff_map *map);

typedef struct vf_vcdiff_map_inputs {
    vf_vcdiff_source original;
    vf_paged_file *patch;
} vf_vcdiff_map_inputs;

vfile_status vf_vcdiff_map_read(const vf_vcdiff_map *map, const vf_vcdiff_map_inputs *inputs,
                                uint8_t *out, uint32_t size, uint32_t offset, vfile_error *error);

#endif
