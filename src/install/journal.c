#include "install/journal.h"

#include "core/bytes.h"

#include <string.h>

#if VF_HAS_UPDATER

static const char signature[] = "\0vfile journal 2";

/* Where the fields of a step lie. */
enum {
    AT_ACTION = 0,
    AT_IS_MOVED = 1,
    AT_KIND = 2,
    AT_MODE = 3,
    AT_OLD_MODE = 5,
    AT_SLOT = 7,
    AT_CHECKSUM = 11,
    AT_SIZE = 15,
    FIELDS_SIZE = 23,
    CHECKSUM_SIZE = 4
};

static bool add(vf_journal *journal, vf_run *run, vf_journal_step step)
{
    journal->take_count += step.action == VF_STEP_TAKE;
    return step.name &&
           vf_array_append(&journal->steps, run->table.allocator, &step, 1, sizeof step);
}

static vf_journal_step step_for(const vf_journal *journal, vf_run *run, const vf_name *name,
                                vf_action action, const vfile_fs_state *state)
{
    char room[VF_PATH_SIZE];
    const char *spelt = vf_names_spell(&run->table, name, run->target, room);
    return (vf_journal_step){.name =
                                 spelt == name->text ? spelt : vf_names_keep(&run->table, spelt),
                             .state = *state,
                             .slot = (uint32_t)journal->steps.count,
                             .action = (uint8_t)action};
}

static bool add_take(vf_journal *journal, vf_run *run, vf_name *name)
{
    const vf_finding *present = &name->found[run->target];
    vf_journal_step step = step_for(journal, run, name, VF_STEP_TAKE, &present->state);
    step.old_mode = present->mode;
    step.stamp = present->is_summed ? present->stamp : 0;
    step.is_moved = name->is_moved;
    name->slot = step.slot;
    return add(journal, run, step);
}

static bool add_put(vf_journal *journal, vf_run *run, const vf_name *name)
{
    vf_journal_step step = step_for(journal, run, name, VF_STEP_PUT, name->wanted);
    step.is_moved = name->tasks & VF_MOVE;
    step.is_inner = !step.is_moved && name->parent && name->parent->tasks & VF_MAKE;
    if (step.is_moved)
        step.slot = name->origin->slot;
    return add(journal, run, step);
}

static bool add_mode(vf_journal *journal, vf_run *run, const vf_name *name)
{
    vf_journal_step step = step_for(journal, run, name, VF_STEP_MODE, name->wanted);
    step.mode = name->mode;
    step.old_mode = (name->tasks & VF_MOVE ? name->origin : name)->found[run->target].mode;
    return add(journal, run, step);
}

vfile_status vf_journal_make(vf_journal *journal, vf_run *run)
{
    const vf_name_table *table = &run->table;
    bool has_room = true;
    for (size_t i = table->names.count; has_room && i--;)
        if (vf_name_at(table, i)->tasks & VF_TAKE)
            has_room = add_take(journal, run, vf_name_at(table, i));
    for (size_t i = 0; has_room && i < table->names.count; i++) {
        const vf_name *name = vf_name_at(table, i);
        has_room = (!(name->tasks & (VF_STAGED | VF_MOVE)) || add_put(journal, run, name)) &&
                   (!(name->tasks & VF_SET_MODE) || add_mode(journal, run, name));
    }
    return has_room ? VFILE_OK : VF_NO_MEMORY(&run->error);
}

void vf_journal_free(vf_journal *journal, vf_run *run)
{
    vf_array_free(&journal->steps, run->table.allocator);
    vf_array_free(&journal->bytes, run->table.allocator);
}

/* ---- On disk ---- */

static vfile_status sum_bytes(const vf_journal *journal, vf_run *run, size_t size, uint32_t *sum)
{
    vfile *file = vfile_open_memory(journal->bytes.items, size, &run->reading, &run->error);
    vfile_status status =
        file ? vfile_fs_checksum(file, NULL, sum, &run->error) : run->error.status;
    vfile_close(file);
    return status;
}

static bool append(vf_journal *journal, vf_run *run, const void *bytes, size_t size)
{
    return vf_array_append(&journal->bytes, run->table.allocator, bytes, size, 1);
}

static bool append_step(vf_journal *journal, vf_run *run, const vf_journal_step *step)
{
    const char *target = step->state.kind == VFILE_FS_LINK ? step->state.target : "";
    uint8_t fields[FIELDS_SIZE] = {[AT_ACTION] = step->action,
                                   [AT_IS_MOVED] = step->is_moved,
                                   [AT_KIND] = (uint8_t)step->state.kind};
    vf_put_le(fields + AT_MODE, step->mode, 2);
    vf_put_le(fields + AT_OLD_MODE, step->old_mode, 2);
    vf_put_le(fields + AT_SLOT, step->slot, 4);
    vf_put_le(fields + AT_CHECKSUM, step->state.checksum, 4);
    vf_put_le(fields + AT_SIZE, step->state.size, 8);
    return append(journal, run, fields, sizeof fields) &&
           append(journal, run, step->name, strlen(step->name) + 1) &&
           append(journal, run, target, strlen(target) + 1);
}

vfile_status vf_journal_write(vf_journal *journal, vf_run *run, const char *name)
{
    bool has_room = append(journal, run, signature, sizeof signature);
    for (size_t i = 0; has_room && i < journal->steps.count; i++)
        has_room = append_step(journal, run, vf_step_at(journal, i));
    size_t size = journal->bytes.count;
    uint32_t sum = 0;
    if (!has_room || !append(journal, run, &sum, CHECKSUM_SIZE))
        return VF_NO_MEMORY(&run->error);
    VF_TRY(sum_bytes(journal, run, size, &sum));
    vf_put_le((uint8_t *)journal->bytes.items + size, sum, CHECKSUM_SIZE);

    vf_os_file file;
    VF_TRY(vf_root_create(&run->root, name, 0600, &file, &run->error));
    const char *path = vf_root_path(&run->root, name);
    if (vf_os_write(file, journal->bytes.items, journal->bytes.count, path, &run->error) ==
        VFILE_OK)
        return vf_os_finish(file, !run->root.syncs_whole_disk, path, &run->error);
    vf_os_close(file);
    return run->error.status;
}

/* Returns the text at *at and moves past it, or returns NULL if it has no end. */
static const char *take_text(const uint8_t **at, const uint8_t *end)
{
    const char *text = (const char *)*at;
    const uint8_t *nul = memchr(text, '\0', vf_min_size((size_t)(end - *at), VF_PATH_SIZE));
    *at = nul ? nul + 1 : end;
    return nul ? text : NULL;
}

static vfile_status parse(vf_journal *journal, vf_run *run)
{
    const uint8_t *at = journal->bytes.items;
    uint32_t sum = 0;
    if (journal->bytes.count < sizeof signature + CHECKSUM_SIZE ||
        memcmp(at, signature, sizeof signature) != 0)
        return VFILE_ERR_CORRUPT;
    const uint8_t *end = at + journal->bytes.count - CHECKSUM_SIZE;
    VF_TRY(sum_bytes(journal, run, (size_t)(end - at), &sum));
    if (sum != vf_le32(end))
        return VFILE_ERR_CORRUPT;
    for (at += sizeof signature; end - at > FIELDS_SIZE;) {
        vf_journal_step step = {.state = {.kind = (vfile_fs_kind)(at[AT_KIND] & 3),
                                          .checksum = vf_le32(at + AT_CHECKSUM),
                                          .size = vf_le64(at + AT_SIZE)},
                                .slot = vf_le32(at + AT_SLOT),
                                .mode = (uint16_t)vf_le16(at + AT_MODE),
                                .old_mode = (uint16_t)vf_le16(at + AT_OLD_MODE),
                                .action = at[AT_ACTION],
                                .is_moved = at[AT_IS_MOVED]};
        at += FIELDS_SIZE;
        step.name = take_text(&at, end);
        step.state.target = take_text(&at, end);
        bool is_in_order = step.action == VF_STEP_TAKE
                               ? journal->take_count == journal->steps.count
                               : !step.is_moved || step.slot < journal->take_count;
        if (!step.name || !step.state.target || step.action > VF_STEP_MODE || !is_in_order)
            return VFILE_ERR_CORRUPT;
        if (!add(journal, run, step))
            return VF_NO_MEMORY(&run->error);
    }
    return at == end ? VFILE_OK : VFILE_ERR_CORRUPT;
}

typedef struct reading {
    vf_journal *journal;
    vf_run *run;
} reading;

static vfile_status collect(void *context, const void *data, size_t size)
{
    const reading *r = context;
    return append(r->journal, r->run, data, size) ? VFILE_OK : VFILE_ERR_NO_MEMORY;
}

vfile_status vf_journal_read(vf_journal *journal, vf_run *run, bool *is_old)
{
    vfile *file = vfile_open(vf_root_path(&run->root, VF_JOURNAL), &run->reading, &run->error);
    vfile_sink sink = {collect, &(reading){journal, run}};
    vfile_status status = file ? vfile_extract(file, &sink, &run->error) : run->error.status;
    vfile_close(file);
    VF_TRY(status);
    const char *bytes = journal->bytes.items;
    *is_old = journal->bytes.count && bytes[0];
    if (*is_old)
        status = bytes[journal->bytes.count - 1] ? VFILE_ERR_CORRUPT : VFILE_OK;
    else
        status = parse(journal, run);
    return status != VFILE_ERR_CORRUPT
               ? status
               : VF_FAIL(&run->error, status, vf_root_path(&run->root, VF_JOURNAL),
                         "is damaged; move " VF_WORK_FOLDER " away and repair the install");
}

#endif
