/* The updates of one search path, and the files that they know.
 *
 * Every update lists every file, but most files are the same from one to the next. So a manifest is
 * dropped once its update is added. What stays is one record for each distinct file, which belongs
 * to the first update that lists it, and a few runs of those records for each later update. */
#ifndef VF_CHAIN_H
#define VF_CHAIN_H

#include "archive/members.h"
#include "cache/stretches.h"

#include <vfile/fs.h>

#define VF_HAS_UPDATES (VFILE_WITH_FS && VF_READS(VFP))

/* In one search path. A read goes down through each of them on the caller's stack. */
#define VF_MAX_UPDATES 128U

/* The most old files that stay open between reads. A new file seldom draws on more at a time. */
#define VF_IDLE_FILES 8

/* The bytes of a file. A new file is a range of an update's result. An old file is a member of a
 * directory or an archive, held to an update's checksums. */
typedef struct vf_content {
    struct vf_update *update;
    const char *name;
    uint64_t size;
    uint64_t offset; /* the sum of the sizes before it in the update's `contents` */
    uint32_t checksum;
    bool is_new;
    bool was_opened; /* by a caller; behind the lock */
    /* Old files only. */
    vf_stored stored;
    const uint8_t *checksums; /* of its stretches, as the manifest stores them */
    vf_stretch_marks marks;   /* behind the lock */
    uint64_t marks_period;    /* the only one in which they hold, or 0 for all; behind the lock */
} vf_content;

/* Neighbours in some update's `contents` that follow one another in this update's original too. */
typedef struct vf_content_run {
    uint64_t offset; /* in the original */
    vf_content *first;
    size_t count;
} vf_content_run;

typedef struct vf_update {
    struct vf_chain *chain;
    vfile *patch;
    uint64_t original_size;
    uint64_t result_size;
    vf_content *contents; /* its new files, and then the old ones that it is the first to list */
    size_t content_count;
    uint64_t first_page; /* so that the pages of all updates' contents have distinct numbers */
    vf_array runs;       /* its original */
    size_t old_file_count;
    bool draws_on_update;                  /* its original has a new file of an earlier update */
    vf_arena bytes;                        /* names, targets, checksums and marks */
    struct vf_update_reader *idle_readers; /* the latest first; behind the lock */
} vf_update;

typedef struct vf_idle_file {
    const vf_content *content;
    vfile *file;
    uint64_t read_number; /* of the last read that found it unchanged */
} vf_idle_file;

/* Set the first three, and zero the rest. */
typedef struct vf_chain {
    vfile *owner; /* keeps the chain and all its catalogs alive; each open file retains it */
    const vfile_options *options;
    vf_lock *lock; /* for all that changes once the updates are added */

    vf_update *updates[VF_MAX_UPDATES];
    unsigned count;
    /* Behind the lock. */
    uint64_t read_count;   /* of callers' reads of new files */
    uint64_t reopen_count; /* of files that were open before; each starts a period */
    vf_idle_file idle_files[VF_IDLE_FILES]; /* the latest first */
    size_t idle_count;
} vf_chain;

/* Keeps the chain alive for a caller's new handle on a file, which must close chain->owner. */
static inline void vf_content_note_open(vf_content *content)
{
    vf_chain *chain = content->update->chain;
    (void)vf_retain(chain->owner);
    vf_lock_acquire(chain->lock);
    chain->reopen_count += content->was_opened;
    content->was_opened = true;
    vf_lock_release(chain->lock);
}

/* Frees all updates but the first `count`, and closes the idle files. */
void vf_chain_truncate(vf_chain *chain, unsigned count);

/* For a caller: a file that an update adds or changes. */
vfile *vf_new_file_open(vf_content *content, vfile_options options, vfile_error *error);

/* Whether the patch opens, and has the sizes that the manifest gave. It reads no old file. */
vfile_status vf_update_check_patch(vf_update *update, vfile_error *error);
void vf_update_close_readers(vf_update *update);

/* For a caller: an old file that the updates leave unchanged, or only move. */
vfile *vf_old_file_open(vf_content *content, vfile_options options, vfile_error *error);

/* For an update: reads through a handle that the chain keeps for a while. During one read of a
 * caller, which `read_number` tells from the others, the file is taken not to change. */
vfile_status vf_old_file_read(vf_content *content, uint8_t *out, size_t size, uint64_t offset,
                              uint64_t read_number, vfile_error *error);
void vf_close_idle_files(vf_chain *chain);

#endif
