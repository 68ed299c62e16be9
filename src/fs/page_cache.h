/* Checked pages of an update's old files. A patch may make a million short copies from hundreds of
 * files, and most of them must not cost a call to the system, or even a lock. */
#ifndef VF_PAGE_CACHE_H
#define VF_PAGE_CACHE_H

#include "fs/update.h"

#define VF_PAGE_SIZE ((size_t)4096)
#define VF_GROUP_PAGES ((size_t)16)

/* A file's pages take slots in a row, so that one read can fill a group. */
typedef struct vf_page_group {
    const vf_entry *entries[VF_GROUP_PAGES]; /* NULL for an empty slot */
    uint64_t numbers[VF_GROUP_PAGES];
    uint8_t bytes[VF_GROUP_PAGES][VF_PAGE_SIZE];
} vf_page_group;

typedef struct vf_page_cache {
    const vfile_allocator *allocator;
    vf_page_group **groups; /* each is allocated when first needed, and so is this table */
    size_t group_count;     /* a power of two, or 0 */
} vf_page_cache;

/* Deducts from *budget what the cache may come to take. */
vf_page_cache vf_page_cache_start(const vfile_allocator *allocator, size_t *budget);
void vf_page_cache_free(vf_page_cache *cache);

/* As vf_old_file_read(). */
vfile_status vf_page_cache_read(vf_page_cache *cache, const vf_origin *origin, uint8_t *out,
                                size_t size, uint64_t offset, uint64_t turn, vfile_error *error);

#endif
