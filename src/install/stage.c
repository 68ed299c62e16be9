/* Summing the old files and writing the new ones, in batches on several threads. */
#include "core/bytes.h"
#include "install/steps.h"
#include "platform/pool.h"

#include <string.h>

#if VF_HAS_UPDATER

#define MOST_THREADS 4U         /* more only queue up at the disk, and each has its own caches */
#define FILE_COST (16 * VF_KIB) /* opening and closing a file takes as long as this many bytes */
#define BATCH_COST                                                                                 \
    (2 * VF_MIB)        /* neighbours share an update's blocks, so they go to one thread           \
                         */
#define HOLE_SIZE 4096U /* the block of most file systems */

/* The progress after each phase. Summing only reads, and the exchange only renames. */
#define SUMMED 0.25
#define STAGED 0.95

typedef struct phase {
    vf_run *run;
    unsigned tasks;
    bool writes;
    vf_array batches; /* of size_t: the first name of each, and then the end */
    vf_root *roots;   /* for each thread */
    bool has_failed;  /* behind the run's lock */
} phase;

/* One file on its way through a thread. */
typedef struct transfer {
    phase *phase;
    const char *path; /* for messages; NULL if nothing is written */
    vf_os_file file;
    bool keeps_holes;
    uint64_t position, hole, unflushed;
    vfile_error write_error;
} transfer;

static vfile_status end_hole(transfer *t)
{
    uint64_t size = t->hole;
    t->hole = 0;
    return size ? vf_os_write_hole(t->file, size, t->path, &t->write_error) : VFILE_OK;
}

/* Writes up to the next block of zeros, passes over that, and so on. */
static vfile_status write_sparsely(transfer *t, const uint8_t *bytes, size_t size)
{
    size_t written = 0;
    for (size_t at = 0, count; written < size; at += count) {
        count = vf_min_size(HOLE_SIZE - (t->position + at) % HOLE_SIZE, size - at);
        if (count && !vf_is_zero(bytes + at, count))
            continue;
        if (written < at) {
            VF_TRY(end_hole(t));
            VF_TRY(vf_os_write(t->file, bytes + written, at - written, t->path, &t->write_error));
        }
        t->hole += count;
        written = at + count;
    }
    return VFILE_OK;
}

static bool has_stopped(phase *p)
{
    vf_lock_acquire(&p->run->lock);
    bool has_failed = p->has_failed;
    vf_lock_release(&p->run->lock);
    return has_failed;
}

static vfile_status receive(void *context, const void *data, size_t size)
{
    transfer *t = context;
    if (t->path) {
        if (has_stopped(t->phase))
            return VFILE_ERR_CANCELLED;
        VF_TRY(t->keeps_holes ? write_sparsely(t, data, size)
                              : vf_os_write(t->file, data, size, t->path, &t->write_error));
        t->position += size;
        vf_os_flush_ahead(t->file, &t->unflushed, size);
    }
    return vf_run_advance(t->phase->run, size);
}

static const char *path_on(const vf_run *run, const vf_name *name, vf_folder_side side,
                           char path[VF_PATH_SIZE])
{
    char room[VF_PATH_SIZE];
    return vf_os_join(path, run->paths[side], vf_names_spell(&run->table, name, side, room)) ? path
                                                                                             : "";
}

/* Reads the file that one side has. */
static vfile_status read_present(transfer *t, const vf_name *name, vf_folder_side side,
                                 vfile_fs_state *state, vfile_error *error)
{
    const vf_run *run = t->phase->run;
    char path[VF_PATH_SIZE];
    vfile *file = run->archive && side == VF_SOURCE
                      ? vfile_fs_open_unpatched(run->archive, name->text, error)
                      : vfile_open(path_on(run, name, side, path), &run->reading, error);
    if (!file)
        return error->status;
    state->size = vfile_size(file);
    vfile_status status =
        vfile_fs_checksum(file, &(vfile_sink){receive, t}, &state->checksum, error);
    vfile_close(file);
    return status;
}

static vfile_status sum(phase *p, vf_name *name, vf_folder_side side, vfile_error *error)
{
    vf_finding *found = &name->found[side];
    VF_TRY(read_present(&(transfer){.phase = p}, name, side, &found->state, error));
    found->is_summed = true;
    return VFILE_OK;
}

static vfile_status produce(transfer *t, vf_name *name, vfile_error *error)
{
    vf_run *run = t->phase->run;
    if (name->tasks & VF_BUILD) {
        vfile *file = vfile_fs_open_unpatched(run->updated, name->text, error);
        vfile_status status =
            file ? vfile_extract(file, &(vfile_sink){receive, t}, error) : error->status;
        vfile_close(file);
        return status;
    }
    vfile_fs_state copied = {.kind = VFILE_FS_FILE};
    VF_TRY(read_present(t, name, VF_SOURCE, &copied, error));
    if (name->is_verified && vf_states_agree(&copied, name->wanted))
        return VFILE_OK;
    /* The journal must know the file as it was copied. */
    name->found[VF_SOURCE].state.size = copied.size;
    name->found[VF_SOURCE].state.checksum = copied.checksum;
    name->wanted = &name->found[VF_SOURCE].state;
    *error = (vfile_error){name->is_verified ? vf_plan_report_damage(run, name) : VFILE_OK, ""};
    return error->status;
}

/* Whether the old folder has something there for the new name to take its owner and access from. */
static bool inherits(const vf_run *run, const vf_name *name, vf_os_info *wanted)
{
    const vf_finding *source = &name->found[VF_SOURCE];
    *wanted = (vf_os_info){.mode = name->mode, .user = source->user, .group = source->group};
    return !run->archive && source->state.kind == name->wanted->kind;
}

static vfile_status name_in_stage(const vf_run *run, const vf_name *name, char staged[VF_PATH_SIZE],
                                  vfile_error *error)
{
    char room[VF_PATH_SIZE];
    return vf_os_join(staged, VF_STAGE, vf_names_spell(&run->table, name, run->target, room))
               ? VFILE_OK
               : VF_FAIL(error, VFILE_ERR_BLOCKED, name->text, "the path is too long");
}

static vfile_status stage_file(phase *p, vf_root *root, vf_name *name, vfile_error *error)
{
    const vf_run *run = p->run;
    char staged[VF_PATH_SIZE];
    char source[VF_PATH_SIZE];
    vf_os_info access;
    bool takes_access = inherits(run, name, &access);
    transfer t = {.phase = p, .keeps_holes = vf_holes_of(name) > 0};
    VF_TRY(name_in_stage(run, name, staged, error));
    if (!root->path)
        VF_TRY(vf_root_open(root, run->root.path, error));
    VF_TRY(vf_root_create(root, staged, takes_access ? 0600 : name->mode, &t.file, error));
    t.path = vf_root_path(root, name->text);
    vfile_status status = produce(&t, name, error);
    if (status == VFILE_OK)
        status = end_hole(&t);
    if (t.write_error.status != VFILE_OK)
        *error = t.write_error;
    if (status != VFILE_OK) {
        vf_os_close(t.file);
        return status;
    }
    if (takes_access)
        vf_os_inherit(t.file, path_on(run, name, VF_SOURCE, source), &access, run->table.allocator);
    return vf_os_finish(t.file, !root->syncs_whole_disk, t.path, error);
}

static vfile_status work_on(phase *p, vf_name *name, size_t thread, vfile_error *error)
{
    unsigned tasks = name->tasks & p->tasks;
    if (tasks & VF_SUM_SOURCE)
        VF_TRY(sum(p, name, VF_SOURCE, error));
    if (tasks & VF_SUM_TARGET)
        VF_TRY(sum(p, name, VF_TARGET, error));
    if (tasks & (VF_COPY | VF_BUILD))
        VF_TRY(p->writes ? stage_file(p, &p->roots[thread], name, error)
                         : produce(&(transfer){.phase = p}, name, error));
    return VFILE_OK;
}

static bool work_on_batch(void *context, size_t batch, size_t thread)
{
    phase *p = context;
    vf_run *run = p->run;
    const size_t *starts = p->batches.items;
    for (size_t i = starts[batch]; i < starts[batch + 1]; i++) {
        vf_name *name = vf_name_at(&run->table, i);
        vfile_error error;
        if (!(name->tasks & p->tasks))
            continue;
        if (vf_run_advance(run, FILE_COST) != VFILE_OK || has_stopped(p))
            return false;
        vfile_status status = work_on(p, name, thread, &error);
        if (status == VFILE_OK || has_stopped(p))
            continue;
        /* A fault of the update would be the same for every file. */
        bool is_of_file = status != VFILE_ERR_CORRUPT && status != VFILE_ERR_SIGNATURE &&
                          status != VFILE_ERR_NO_MEMORY;
        bool is_absent = status == VFILE_ERR_WRONG_ORIGINAL && vf_is_file(name->before) &&
                         !vf_exists(&name->found[VF_SOURCE].state);
        if (is_of_file && !is_absent && !name->is_reported) /* the absent are reported later */
            (void)vf_run_report(run, name->text, VFILE_UPDATE_BLOCKED, &error);
        (void)vf_run_fail(run, &error);
        vf_lock_acquire(&run->lock);
        p->has_failed |= p->writes || !is_of_file;
        vf_lock_release(&run->lock);
    }
    return true;
}

static double cost_of(const vf_name *name, unsigned tasks)
{
    tasks &= name->tasks;
    double cost = tasks ? FILE_COST : 0;
    cost += tasks & VF_SUM_SOURCE ? (double)name->found[VF_SOURCE].state.size : 0;
    cost += tasks & VF_SUM_TARGET ? (double)name->found[VF_TARGET].state.size : 0;
    return cost + (tasks & (VF_COPY | VF_BUILD) ? (double)name->wanted->size : 0);
}

/* Returns the cost of all, or less than 0 without memory. */
static double cut_batches(phase *p)
{
    const vf_name_table *table = &p->run->table;
    double total = 0;
    double next_cut = 0;
    for (size_t i = 0; i <= table->names.count; i++) {
        bool is_end = i == table->names.count;
        if (is_end || total >= next_cut) {
            if (!vf_array_append(&p->batches, table->allocator, &i, 1, sizeof i))
                return -1;
            next_cut = total + BATCH_COST;
        }
        total += is_end ? 0 : cost_of(vf_name_at(table, i), p->tasks);
    }
    return total;
}

static vfile_status run_phase(phase *p, double end)
{
    vf_run *run = p->run;
    size_t threads = vf_pool_size(run->options.threads);
    if (!run->options.threads)
        threads = vf_min_size(threads, MOST_THREADS);
    double total = cut_batches(p);
    p->roots = vf_allocate_zeroed(run->table.allocator, threads * sizeof *p->roots);
    if (total >= 0 && p->roots) {
        vf_run_begin_phase(run, end, total);
        (void)vf_pool_run(threads, p->batches.count - 1, work_on_batch, p);
        for (size_t i = 0; i < threads; i++)
            vf_root_close(&p->roots[i]);
    } else {
        (void)VF_NO_MEMORY(&run->error);
        (void)vf_run_fail(run, &run->error);
    }
    vf_release(run->table.allocator, p->roots);
    vf_array_free(&p->batches, run->table.allocator);
    return run->cancelled != VFILE_OK ? run->cancelled : run->failure.status;
}

vfile_status vf_stage_sum(vf_run *run)
{
    double end = run->target == VF_SOURCE ? SUMMED : 0; /* beside, there is seldom any to do */
    return run_phase(&(phase){.run = run, .tasks = VF_SUM_SOURCE | VF_SUM_TARGET}, end);
}

static vfile_status make_folder_or_link(vf_run *run, const vf_name *name)
{
    char staged[VF_PATH_SIZE];
    char source[VF_PATH_SIZE];
    vf_os_info access;
    VF_TRY(name_in_stage(run, name, staged, &run->error));
    if (name->wanted->kind == VFILE_FS_LINK)
        return vf_root_make_link(&run->root, staged, name->wanted->target, &run->error);
    VF_TRY(vf_root_make_folder(&run->root, staged, name->mode, &run->error));
    if (run->target == VF_TARGET && inherits(run, name, &access))
        vf_root_inherit(&run->root, staged, path_on(run, name, VF_SOURCE, source), &access,
                        run->table.allocator);
    return VFILE_OK;
}

vfile_status vf_stage_fill(vf_run *run, bool writes)
{
    /* In order and on one thread, as a folder must be there before its contents. */
    for (size_t i = 0; writes && i < run->table.names.count; i++) {
        const vf_name *name = vf_name_at(&run->table, i);
        if (!(name->tasks & VF_MAKE) && !name->holds_staged)
            continue;
        VF_TRY(vf_run_advance(run, 0));
        if (make_folder_or_link(run, name) != VFILE_OK)
            return vf_run_report(run, name->text, VFILE_UPDATE_BLOCKED, &run->error);
    }
    return run_phase(&(phase){.run = run, .tasks = VF_COPY | VF_BUILD, .writes = writes}, STAGED);
}

#endif
