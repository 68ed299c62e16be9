/* Changing a folder so that being stopped at any step loses nothing.
 *
 * New files are staged under JOURNAL_STAGE, by their final names, while the old ones stay as they
 * are. One rename then commits to the change. From there on no old file is needed, and each step
 * may be repeated: first the listed names are removed, then the stage is moved into place. The
 * journal's name tells how far the work has come.
 *
 * Functions print their errors. */
#ifndef PATCHR_FOLDER_JOURNAL_H
#define PATCHR_FOLDER_JOURNAL_H

#include "common/disk.h"

#define JOURNAL_FOLDER DISK_JOURNAL_FOLDER
#define JOURNAL_STAGE JOURNAL_FOLDER "/new"

typedef struct journal {
    disk_root *root;
    const char *path;  /* of the root */
    bool must_last;    /* through a power cut, because old files are at stake */
    int64_t committed; /* when, if files that were written since must be spared; or else 0 */
} journal;

/* Whether `name` is the journal's folder or lies in it. */
bool journal_owns(const char *name);

/* Whether a change was committed to and is not finished. Prints nothing. */
bool journal_is_pending(disk_root *root);

/* Makes the empty stage. */
bool journal_begin(const journal *j);

/* Commits to the stage, and to removing `names` in this order. */
bool journal_commit(const journal *j, const char *const *names, size_t count);

/* Finishes a change that was committed to, or discards one that was not. */
bool journal_settle(const journal *j);

/* The same for what an earlier run left. The game may have run since, so unless `is_forced` it
 * stops short of any file that was written meanwhile. */
bool journal_resume(const journal *j, bool is_forced);

#endif
