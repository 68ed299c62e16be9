/* The windows that are ready to be read. It holds the one in use, and the earlier ones that windows
 * from there on copy from. Any other lasts only as long as the cache keeps it. */
#ifndef VF_VCDIFF_STORE_H
#define VF_VCDIFF_STORE_H

#include "format/vcdiff/vcdiff_map.h"
#include "overlay/overlay.h"

/* A window as a map or as its bytes, either of which follows this struct in memory. */
typedef struct vf_vcdiff_loaded {
    vf_cached cached;
    struct vf_vcdiff_loaded *next_held;
    const uint8_t *bytes; /* NULL if it is a map */
    vf_vcdiff_map map;
    uint32_t number;
    uint32_t size;
    uint32_t adler;
    bool has_adler;
    bool uses_original; /* itself, or through the windows that it copies from */
    bool is_held;
} vf_vcdiff_loaded;

typedef struct vf_vcdiff_store {
    const vf_overlay *overlay;
    vf_vcdiff_patch patch;
    vf_paged_file original_pages;
    vf_paged_file patch_pages;
    vf_vcdiff_map_inputs inputs;
    uint64_t reserve;          /* what the cache may still grow by, in a stack of patches */
    vf_vcdiff_loaded *held;    /* a list */
    vf_vcdiff_loaded *current; /* or NULL */
} vf_vcdiff_store;

/* `store` is zeroed, and is to be closed after a failure too. */
vfile_status vf_vcdiff_store_open(vf_vcdiff_store *store, const vf_overlay *overlay,
                                  vfile_options options, vfile_error *error);
void vf_vcdiff_store_close(vf_vcdiff_store *store);

/* Refuses an original that ends before the first window to reach that far is done with it. */
vfile_status vf_vcdiff_store_check_original(vf_vcdiff_store *store, vfile_error *error);

/* Makes a window `current`. */
vfile_status vf_vcdiff_store_load(vf_vcdiff_store *store, uint32_t number, vfile_error *error);

/* Reads bytes from inside a held window. */
static inline vfile_status vf_vcdiff_store_read(const vf_vcdiff_store *store,
                                                const vf_vcdiff_loaded *window, uint8_t *out,
                                                size_t size, uint64_t offset, vfile_error *error)
{
    if (!window->bytes)
        return vf_vcdiff_map_read(&window->map, &store->inputs, out, (uint32_t)size,
                                  (uint32_t)offset, error);
    memcpy(out, window->bytes + offset, size);
    return VFILE_OK;
}

#endif
