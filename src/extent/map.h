/* Reading through resolved extents. Between them lies the original, and past its end zeros. */
#ifndef VF_MAP_H
#define VF_MAP_H

#include "cache/pages.h"
#include "extent/extent.h"

typedef struct vf_map {
    vf_array extents;
    vf_array pool; /* literal bytes held in memory */
    vf_paged_file original;
    vf_paged_file patch;
    struct vf_copy_frame *frames; /* NULL unless there are VF_RESULT extents */
    /* May be NULL. For each 2^shift bytes up to the last extent's end, and one more, the first
     * extent that ends after their start. */
    uint32_t *directory;
    size_t directory_size;
    unsigned shift;
    uint64_t steps; /* extents visited so far */
    const vfile_allocator *allocator;
} vf_map;

void vf_map_free(vf_map *map);

/* Makes the map ready for VF_RESULT extents. Returns false without memory. */
bool vf_map_allow_copies(vf_map *map);

/* Spares reads most of their search, if the finished map is large and `budget` allows. */
void vf_map_add_directory(vf_map *map, size_t budget);

vfile_status vf_map_read(vf_map *map, uint8_t *out, size_t size, uint64_t offset,
                         vfile_error *error);

/* Puts in the pool the literals that survived resolving, and little else. If `loaded` holds the
 * whole patch, those that lie there are included, and `loaded` itself may be taken for the pool.
 * Returns false without memory. */
bool vf_map_gather_literals(vf_map *map, vf_array *loaded);

#endif
