/* Fetches and decodes the three sections of any window. xdelta3's LZMA streams run on through the
 * windows, so going back means decoding from the first one again; the cache is there to spare that.
 */
#ifndef VF_VCDIFF_SECTIONS_H
#define VF_VCDIFF_SECTIONS_H

#include "format/vcdiff/vcdiff_index.h"
#include "format/vcdiff/xz_stream.h"
#include "overlay/format.h"
#include "platform/worker.h"

typedef struct vf_vcdiff_sections {
    vf_cached cached;
    vf_vcdiff_window window;
    uint64_t cost; /* of fetching them again */
    /* The data is NULL if it is not compressed and the patch is not in memory: it may be large,
     * and can be read where it lies. */
    const uint8_t *bytes[VCDIFF_SECTIONS];
} vf_vcdiff_sections;

/* Where a window's instructions get bytes from: the original, the patch, or the earlier result. */
typedef struct vf_vcdiff_source {
    vfile_status (*read)(void *context, uint8_t *out, size_t size, uint64_t offset,
                         vfile_error *error);
    void *context;
} vf_vcdiff_source;

/* A thread for one kind of LZMA section, and the section that it was last given. */
typedef struct vf_vcdiff_task {
    vf_worker worker;
    uint64_t given; /* sections since the worker started */
    bool is_pending;
    vf_xz_stream *stream;
    vf_reader in;
} vf_vcdiff_task;

/* An open patch, which needs no original. */
typedef struct vf_vcdiff_patch {
    vf_vcdiff_index index;
    vf_cost_cache cache;
    vf_xz_stream *streams[VCDIFF_SECTIONS];
    uint32_t streamed; /* the streams have passed this many windows */
    bool decodes_ahead;
    vf_vcdiff_sections *ahead; /* those of window `streamed`, while the tasks decode them */
    vf_vcdiff_task tasks[VCDIFF_SECTIONS];
} vf_vcdiff_patch;

/* `self` is zeroed, and is to be closed after a failure too. The allocator must outlive it. */
vfile_status vf_vcdiff_patch_open(vf_vcdiff_patch *self, vfile *patch, uint64_t original_size,
                                  const vfile_options *options, const vfile_allocator *allocator,
                                  vfile_error *error);
void vf_vcdiff_patch_close(vf_vcdiff_patch *self);

/* The caller must put *sections in the cache or free them before it asks for others. */
vfile_status vf_vcdiff_fetch(vf_vcdiff_patch *self, uint32_t number, vf_vcdiff_sections **sections,
                             vfile_error *error);

/* While this is on, each fetch sets threads to decoding the next window's LZMA, if the patch lies
 * in memory and the budget has room. Turning it off waits for them. */
void vf_vcdiff_decode_ahead(vf_vcdiff_patch *self, bool is_on);

/* The engine's describe(), in vcdiff_describe.c. */
vfile_status vf_vcdiff_describe(const vf_format *format, vfile *patch, vf_text *text,
                                vfile_options options, vfile_error *error);

#endif
