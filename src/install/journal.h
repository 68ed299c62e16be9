/* The list of steps that exchange a folder's files, and its form on disk.
 *
 * exchange.h says how the steps are done. The file is a signature, the steps, and the checksum of
 * both. A step is the fields below in little-endian order, its name, and a link's target. */
#ifndef VF_JOURNAL_H
#define VF_JOURNAL_H

#include "install/run.h"

/* Release 1.1 kept a list of names to remove here. Ours starts with an empty name, at which that
 * release stops without touching anything. Under any other name it would discard the stage. */
#define VF_JOURNAL VF_WORK_FOLDER "/removing"

typedef enum vf_action {
    VF_STEP_TAKE, /* from the folder into a slot; these come first, a folder after its contents */
    VF_STEP_PUT,  /* from the stage, or from a slot, into the folder */
    VF_STEP_MODE
} vf_action;

typedef struct vf_journal_step {
    const char *name;
    vfile_fs_state state; /* of what is taken or put */
    uint32_t slot;        /* the step's own number; for putting a moved file, that of taking it */
    uint16_t mode, old_mode;
    uint8_t action;
    bool is_moved;
    /* Not on disk. */
    bool is_inner;  /* it is put by putting its folder */
    uint64_t stamp; /* of a file that was as `state` says, or 0 */
} vf_journal_step;

/* All zeros is an empty journal. */
typedef struct vf_journal {
    vf_array steps;
    size_t take_count;
    vf_array bytes;
} vf_journal;

static inline vf_journal_step *vf_step_at(const vf_journal *journal, size_t index)
{
    return (vf_journal_step *)journal->steps.items + index;
}

/* Lists the steps of the plan. */
vfile_status vf_journal_make(vf_journal *journal, vf_run *run);

/* Writes the file `name`, and flushes it unless the whole disk will be. */
vfile_status vf_journal_write(vf_journal *journal, vf_run *run, const char *name);

/* Reads VF_JOURNAL into `bytes`. Unless it `is_old`, from release 1.1, also into `steps`. */
vfile_status vf_journal_read(vf_journal *journal, vf_run *run, bool *is_old);

void vf_journal_free(vf_journal *journal, vf_run *run);

#endif
