/* Reading and writing the files: the part of an update that takes time. */
#include "common/cli.h"
#include "common/progress.h"
#include "patchr/folder_job.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>

#define MOST_THREADS 4
#define FILE_COST 16384U      /* opening and closing a file takes as long as this many bytes */
#define BATCH_SIZE (2U << 20) /* neighbours share an update's blocks, so one thread takes them */
#define TICK_SIZE 4096U       /* progress is counted in these, to fit 32 bits */

typedef struct crew {
    job *job;
    task kind;
    atomic_size_t next; /* the first entry that no thread has taken */
    atomic_size_t ticks;
    atomic_bool has_failed;
    atomic_flag is_printing;
    double from, per_tick;
} crew;

/* One file on its way through a thread. */
typedef struct transfer {
    crew *crew;
    bool sums;
    uint32_t checksum;
    bool writes;
    disk_file file;
    int write_error;
} transfer;

static side side_of(task kind)
{
    return kind == TASK_SUM_TARGET ? TARGET : SOURCE;
}

static uint64_t cost_of(const entry *e, task kind)
{
    if (!(e->tasks & kind))
        return 0;
    return FILE_COST + (kind == TASK_BUILD ? e->wanted.size : e->found[side_of(kind)].state.size);
}

double work_size(const job *j, task kind)
{
    double size = 0;
    for (size_t i = 0; i < j->table.count; i++)
        size += (double)cost_of(j->table.entries[i], kind);
    return size;
}

static bool should_stop(crew *c)
{
    return atomic_load(&c->has_failed) || *c->job->is_interrupted;
}

static void advance(crew *c, size_t size)
{
    size_t ticks = atomic_fetch_add(&c->ticks, size / TICK_SIZE);
    if (atomic_flag_test_and_set(&c->is_printing))
        return;
    progress_show(c->from + (double)ticks * c->per_tick);
    atomic_flag_clear(&c->is_printing);
}

/* Tells whether this is the first failure, which alone is reported. It ends the progress bar. */
static bool may_report(crew *c)
{
    if (atomic_exchange(&c->has_failed, true) || *c->job->is_interrupted)
        return false;
    while (atomic_flag_test_and_set(&c->is_printing))
        continue;
    return true;
}

static bool fail_to_write(crew *c, const entry *e, int cause)
{
    char path[DISK_PATH_SIZE];
    return may_report(c) &&
           cli_fail("%s: %s; nothing was changed",
                    disk_join(path, c->job->journal.path, e->name) ? path : e->name,
                    strerror(cause));
}

static vfile_status take(void *context, const void *data, size_t size)
{
    transfer *t = context;
    if (should_stop(t->crew))
        return VFILE_ERR_IO;
    if (t->writes && !disk_write(t->file, data, size)) {
        t->write_error = errno;
        return VFILE_ERR_IO;
    }
    advance(t->crew, size);
    return VFILE_OK;
}

static bool pour(transfer *t, entry *e)
{
    crew *c = t->crew;
    vfile_error error;
    vfile *file = vfile_fs_open_unpatched(c->job->views[side_of(c->kind)], e->name, &error);
    vfile_sink sink = {take, t};
    bool ok = file && (t->sums ? vfile_fs_checksum(file, &sink, &t->checksum, &error)
                               : vfile_extract(file, &sink, &error)) == VFILE_OK;
    uint64_t size = vfile_size(file);
    vfile_close(file);
    advance(c, FILE_COST);
    if (!ok)
        return t->write_error ? fail_to_write(c, e, t->write_error)
                              : may_report(c) && cli_fail("%s", error.message);
    if (c->kind == TASK_COPY && e->is_verified &&
        (t->checksum != e->wanted.checksum || size != e->wanted.size))
        return may_report(c) && refuse_source(c->job, e);
    return true;
}

static bool sum(crew *c, entry *e)
{
    transfer t = {.crew = c, .sums = true};
    finding *found = &e->found[side_of(c->kind)];
    found->is_summed = pour(&t, e);
    found->state.checksum = t.checksum;
    return found->is_summed;
}

/* Stores the path of what the entry takes its owner and access from, if the old folder has that. */
static bool find_source(const job *j, const entry *e, char path[DISK_PATH_SIZE])
{
    return j->is_from_folder && e->found[SOURCE].state.kind == e->wanted.kind &&
           disk_join(path, j->request->old_path, e->name);
}

static bool stage_file(crew *c, disk_root *root, entry *e)
{
    const job *j = c->job;
    char source[DISK_PATH_SIZE];
    bool inherits = find_source(j, e, source);
    transfer t = {
        .crew = c, .sums = c->kind == TASK_COPY && e->is_verified, .writes = root != NULL};
    if (!root)
        return pour(&t, e);
    char name[DISK_PATH_SIZE];
    if (!disk_join(name, JOURNAL_STAGE, e->name) ||
        !disk_create(root, name, inherits ? 0600 : e->mode, &t.file))
        return fail_to_write(c, e, errno);
    bool ok = pour(&t, e);
    if (ok && inherits)
        disk_inherit(source, t.file, e->mode);
    return disk_finish(t.file, ok && j->journal.must_last) ? ok : fail_to_write(c, e, errno);
}

static bool take_batch(crew *c, size_t *start, size_t *end)
{
    const table *t = &c->job->table;
    *start = atomic_load(&c->next);
    do {
        uint64_t size = 0;
        for (*end = *start; *end < t->count && size < BATCH_SIZE; ++*end)
            size += cost_of(t->entries[*end], c->kind);
    } while (!atomic_compare_exchange_weak(&c->next, start, *end));
    return *start < *end;
}

static void work(void *context)
{
    crew *c = context;
    const job *j = c->job;
    bool writes = j->journal.root && c->kind & TASKS_THAT_WRITE;
    disk_root *root = writes ? disk_open(j->journal.path) : NULL;
    bool ok = root || !writes || (may_report(c) && cli_fail_errno(j->journal.path));
    for (size_t i = 0, end = 0; ok && !should_stop(c) && (i < end || take_batch(c, &i, &end));
         i++) {
        entry *e = j->table.entries[i];
        if (e->tasks & c->kind)
            ok = c->kind & TASKS_THAT_WRITE ? stage_file(c, root, e) : sum(c, e);
    }
    disk_close(root);
}

/* In order and on one thread, as a folder must be there before its contents. */
static bool make_folders_and_links(crew *c)
{
    const job *j = c->job;
    for (size_t i = 0; j->journal.root && i < j->table.count && !should_stop(c); i++) {
        const entry *e = j->table.entries[i];
        char name[DISK_PATH_SIZE];
        if (!(e->tasks & TASK_MAKE) && !e->holds_staged)
            continue;
        if (!disk_join(name, JOURNAL_STAGE, e->name) ||
            !(e->wanted.kind == VFILE_FS_LINK
                  ? disk_make_link(j->journal.root, name, e->wanted.target)
                  : disk_make_folder(j->journal.root, name, e->mode)))
            return fail_to_write(c, e, errno);
        char source[DISK_PATH_SIZE];
        if (j->target == TARGET && e->wanted.kind == VFILE_FS_FOLDER && find_source(j, e, source))
            disk_inherit_folder(source, j->journal.root, name, e->mode);
    }
    return !should_stop(c);
}

bool work_on(job *j, task kind, double from, double to)
{
    crew c = {.job = j, .kind = kind, .is_printing = ATOMIC_FLAG_INIT, .from = from};
    if (kind == TASK_MAKE)
        return make_folders_and_links(&c);
    double size = work_size(j, kind);
    if (size == 0)
        return true;
    c.per_tick = (to - from) * TICK_SIZE / size;
    run_on_threads(work, &c, TOOLS_WITH_THREADS && size > BATCH_SIZE ? MOST_THREADS : 1);
    return !should_stop(&c);
}
