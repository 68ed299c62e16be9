/* Serves many scattered copies of a file with few reads. A call to the system costs as much as
 * copying several kilobytes, so copies that lie near one another in the file share one. So do those
 * that nearly touch in a patched file, or each patch of a stack would cut a read finer. */
#ifndef VF_GATHER_H
#define VF_GATHER_H

#include "core/handle.h"

typedef struct vf_gather {
    vfile *file;
#if VFILE_WITH_CACHE
    const vfile_allocator *allocator;
    struct vf_gather_copy *copies; /* allocated at the first copy, with room for sorting them */
    size_t count;
    size_t capacity; /* 0 if every copy is read at once */
    uint8_t *buffer; /* allocated at the first shared read */
    size_t buffer_size;
    size_t read_count; /* of the file, by all flushes so far; it may wrap */
#endif
} vf_gather;

/* A read of 64 KiB seldom has more, and their list still fits the processor's second cache. */
#define VF_USUAL_COPIES ((size_t)2048)

#if VFILE_WITH_CACHE

/* Prepares for batches of up to `copies`, and deducts from *budget what that may come to take.
 * With no budget or no memory it makes one read for each copy. All zeros may be
 * freed. */
vf_gather vf_gather_start(vfile *file, const vfile_allocator *allocator, size_t copies,
                          size_t *budget);

void vf_gather_free(vf_gather *gather);

/* As vf_read(), but the bytes may arrive as late as the next vf_gather_flush(). Until then, leave
 * them alone and add no copy that overlaps them. A failure of either call drops what is waiting. */
vfile_status vf_gather_add(vf_gather *gather, uint8_t *out, size_t size, uint64_t offset,
                           vfile_error *error);
vfile_status vf_gather_flush(vf_gather *gather, vfile_error *error);

/* Drops the copies that are waiting. A caller who gives up before flushing must call this. */
static inline void vf_gather_cancel(vf_gather *gather)
{
    gather->count = 0;
}

#else

static inline vf_gather vf_gather_start(vfile *file, const vfile_allocator *allocator,
                                        size_t copies, const size_t *budget)
{
    (void)allocator, (void)copies, (void)budget;
    return (vf_gather){file};
}

static inline void vf_gather_free(vf_gather *gather)
{
    (void)gather;
}

static inline void vf_gather_cancel(vf_gather *gather)
{
    (void)gather;
}

static inline vfile_status vf_gather_add(vf_gather *gather, uint8_t *out, size_t size,
                                         uint64_t offset, vfile_error *error)
{
    return vf_read(gather->file, out, size, offset, error);
}

static inline vfile_status vf_gather_flush(vf_gather *gather, vfile_error *error)
{
    (void)gather;
    (void)error;
    return VFILE_OK;
}

#endif

#endif
