/* What one walk over the window headers finds out. */
#ifndef VF_VCDIFF_INDEX_H
#define VF_VCDIFF_INDEX_H

#include "cache/cost_cache.h"
#include "core/array.h"
#include "format/vcdiff/vcdiff_header.h"

enum {
    VCDIFF_MAX_WINDOWS = 1 << 20,
    /* For windows that copy from the result: */
    VCDIFF_MAX_CHAIN = 1 << 16, /* how many may each copy from the one before */
    VCDIFF_MAX_REACH = 1 << 24  /* the distances from each window to its last user, summed */
};

/* Bytes of other windows than the one in use that may be held beyond `cache_bytes`. */
static inline uint64_t vf_vcdiff_most_held(const vfile_options *options)
{
    return vf_max(VCDIFF_MAX_WINDOW, options->size_limit / 4);
}

#define VCDIFF_NO_WINDOW UINT32_MAX

typedef struct vf_vcdiff_entry {
    uint64_t start;      /* in the result */
    uint64_t header;     /* the offset in the patch */
    vf_cached *sections; /* a vf_vcdiff_sections, or NULL */
    vf_cached *loaded;   /* a vf_vcdiff_loaded, or NULL */
    bool is_compressed;
    bool is_checked; /* a read has found its Adler-32 right */
    bool was_built;
    bool is_marked; /* for a moment, as needed by a window that is being loaded */
} vf_vcdiff_entry;

/* How a window is tied to others by segments in the result. All zeros if it is not. */
typedef struct vf_vcdiff_links {
    uint32_t first; /* its segment lies in the windows from `first` to before `end` */
    uint32_t end;
    uint32_t last_user; /* the last window whose segment has bytes of this one */
    uint32_t depth;
} vf_vcdiff_links;

typedef struct vf_vcdiff_index {
    vfile *patch;
    vf_vcdiff_header header;
    vf_vcdiff_entry *entries; /* and one more, for where the result and the patch end */
    uint32_t count;
    vf_array links; /* up to the last window that has any */
    uint64_t result_size;
    uint64_t segments_end;                      /* of those in the original */
    uint64_t compressed_sizes[VCDIFF_SECTIONS]; /* what each kind of section decodes to in all */
    uint32_t largest_window;
    uint32_t checksum_count;
    uint32_t first_overhang; /* the first window with a segment that ends past the original */
} vf_vcdiff_index;

/* `index` is zeroed, and is to be freed after a failure too. */
vfile_status vf_vcdiff_index_read(vf_vcdiff_index *index, vfile *patch, uint64_t original_size,
                                  const vfile_options *options, vfile_error *error);
void vf_vcdiff_index_free(vf_vcdiff_index *index, const vfile_allocator *allocator);

/* Reads a window's header again, since keeping them all would take three times the memory. */
vfile_status vf_vcdiff_index_window(const vf_vcdiff_index *index, uint32_t number,
                                    vf_vcdiff_window *window, vfile_error *error);

/* The window that makes the byte at `offset` of the result. */
uint32_t vf_vcdiff_index_find(const vf_vcdiff_index *index, uint64_t offset);

static inline vf_vcdiff_links vf_vcdiff_links_of(const vf_vcdiff_index *index, uint32_t number)
{
    const vf_vcdiff_links *links = index->links.items;
    return number < index->links.count ? links[number] : (vf_vcdiff_links){0};
}

#endif
