/* Reading a file whose stretches have checksums. A stretch is summed before the first of its bytes
 * is served, and is remembered as right until the file changes on disk. */
#ifndef VF_STRETCHES_H
#define VF_STRETCHES_H

#include "cache/shares.h"
#include "cache/sums_ahead.h"
#include "core/handle.h"
#include "platform/thread.h"

/* Which stretches were found right. */
typedef struct vf_stretch_marks {
    uint8_t *bits;  /* vf_stretch_map_size() bytes, zero at first; NULL to remember nothing */
    uint64_t stamp; /* the state of the file for which the bits hold */
} vf_stretch_marks;

static inline size_t vf_stretch_map_size(size_t stretch_count)
{
    return stretch_count / 8 + 1;
}

typedef struct vf_stretch_ops {
    /* Fails unless `checksum`, the low half of an XXH64, is right for stretch `number`. */
    vfile_status (*compare)(vfile *owner, size_t number, uint32_t checksum, vfile_error *error);
    /* Optional. The seed of that XXH64, if it is not 0. */
    uint32_t (*seed)(const vfile *owner, size_t number);
} vf_stretch_ops;

/* Set the first group, and zero the rest. */
typedef struct vf_stretches {
    const vf_stretch_ops *ops;
    vfile *owner; /* its parent is the file that is checked */
    vf_stretch_marks *marks;
    vf_lock *lock;  /* if other handles share the marks; else NULL */
    uint64_t stamp; /* the state of the file that this handle knows of */
    unsigned bits;  /* a stretch has 2^bits bytes */

    bool may_hold;
    bool may_use_threads;
    struct vf_sums_ahead *ahead; /* once they are started */
    bool has_relied;             /* on a mark, since the stamp was last compared */
    size_t latest; /* the number + 1 of a stretch that is marked, to spare the lock; or 0 */
    size_t held;   /* the number + 1 of the stretch in `room`, or 0 */
    uint8_t *room;
    /* A stretch that failed a guess, which is a read without an error. The exact read that follows
     * need not sum it again. */
    size_t bad; /* its number + 1, or 0 */
    uint32_t bad_checksum;
} vf_stretches;

/* Lets it keep a stretch that had to be read whole for a part of it, since the rest is likely to be
 * wanted next. It deducts the room from *budget, or does nothing if `share` is too small. */
void vf_stretches_allow_holding(vf_stretches *self, vf_share share, size_t *budget);

/* Lets threads sum the stretches that follow those in use, if the file and *budget allow. */
void vf_stretches_allow_threads(vf_stretches *self, size_t *budget);
void vf_stretches_free(vf_stretches *self);

/* Checks the stretches under bytes [offset, end) that are not marked yet. */
vfile_status vf_stretches_check(vf_stretches *self, uint64_t offset, uint64_t end,
                                vfile_error *error);

/* Whether a range is best read straight from the file: it is all marked, and none of it is held.
 * Otherwise use vf_stretches_read(). */
bool vf_stretches_may_bypass(vf_stretches *self, uint64_t offset, size_t size);

/* Reads a range inside the file, and checks it on the way. */
vfile_status vf_stretches_read(vf_stretches *self, uint8_t *out, size_t size, uint64_t offset,
                               vfile_error *error);

/* Whether the file has changed under the marks that reads have relied on since the last call. If
 * so, the marks are void, and those reads must be made again. It may cost a call to the system. */
bool vf_stretches_are_stale(vf_stretches *self);

/* Sums a range through the pass buffer of `owner`. */
vfile_status vf_sum_range(vfile *owner, vf_range_sum *range, vfile_error *error);

#endif
