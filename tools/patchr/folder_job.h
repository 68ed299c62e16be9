/* What the steps of a folder's update share. Functions print their errors. */
#ifndef PATCHR_FOLDER_JOB_H
#define PATCHR_FOLDER_JOB_H

#include "patchr/folder_journal.h"
#include "patchr/folder_request.h"
#include "patchr/folder_table.h"

#include <signal.h>

typedef struct job {
    const folder_request *request;
    vfile **updates;
    table table;
    vfile_fs *views[2];  /* by side; the source's later has the updates on top */
    bool is_from_folder; /* and not from an archive */
    side target;         /* SOURCE in place */
    int version;         /* that the source holds */
    journal journal;     /* its root is NULL when only checking */
    const volatile sig_atomic_t *is_interrupted;
} job;

/* ---- folder_plan.c ---- */

/* Marks the files whose checksum the other two need. */
void plan_sums(job *j);

/* The version that the source is closest to. */
int plan_version(const job *j);

/* Decides each entry's tasks. It refuses whatever would fail half-way, or cost the user a file. */
bool plan_tasks(job *j);

bool refuse_source(const job *j, const entry *e);

/* ---- folder_work.c ---- */

/* Does one task for each entry that has it, on several threads. With the job's journal closed, it
 * reads and checks but writes nothing. The progress bar moves from `from` to `to`. */
bool work_on(job *j, task kind, double from, double to);

/* How long that would take, in bytes. */
double work_size(const job *j, task kind);

/* ---- folder_threads_*.c ---- */

/* Runs `work` on this thread and on up to `most` - 1 others, and waits for them all. */
void run_on_threads(void (*work)(void *context), void *context, unsigned most);

#endif
