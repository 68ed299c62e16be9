/* Turns many short reads into few long ones, by keeping pages of 4 KiB. A patch may make a million
 * short copies, and most of them must not cost a call to the system. One thread uses a cache at a
 * time. Without a budget or without memory, reads go straight through. */
#ifndef VF_PAGES_H
#define VF_PAGES_H

#include "cache/shares.h"
#include "core/handle.h"

#define VF_PAGE_BYTES (4 * VF_KIB)

/* All zeros is a cache that keeps nothing. */
typedef struct vf_pages {
    const vfile_allocator *allocator;
    struct vf_page_run **runs; /* each is allocated when first needed, and so is this table */
    size_t run_count;          /* a power of two, or 0 */
    unsigned run_bits;         /* a run has 2^run_bits slots */
} vf_pages;

/* One of the files that share a cache. */
typedef struct vf_page_source {
    /* Reads exactly, as vf_read() does. */
    vfile_status (*read)(void *context, uint8_t *out, size_t size, uint64_t offset,
                         vfile_error *error);
    void *context;
    uint64_t size;
    uint64_t first_page; /* numbers the pages of all the files, so that no two are equal */
} vf_page_source;

/* For files of `page_count` pages in all. Deducts from *budget what the cache may come to take,
 * which is at most `share`. */
vf_pages vf_pages_start(const vfile_allocator *allocator, uint64_t page_count, vf_share share,
                        size_t *budget);
void vf_pages_free(vf_pages *pages);

/* Reads a range inside the source. For a short one it may ask for the whole pages under it, or for
 * all the rest of a source of at most 64 KiB. It asks once: a failure there fails the read. */
vfile_status vf_pages_read(vf_pages *pages, const vf_page_source *source, uint8_t *out, size_t size,
                           uint64_t offset, vfile_error *error);

/* A handle with a cache of its own. */
typedef struct vf_paged_file {
    vfile *file;
    vf_pages pages;
} vf_paged_file;

/* Takes VF_SHARE_FILE_PAGES, unless the file is in memory or is a decoder. */
vf_paged_file vf_paged_file_start(vfile *file, const vfile_allocator *allocator, size_t *budget);

/* As vf_read(). It fails only where that would. */
vfile_status vf_paged_file_read(vf_paged_file *paged, uint8_t *out, size_t size, uint64_t offset,
                                vfile_error *error);

#endif
