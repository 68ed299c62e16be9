#include "patchr/folder_table.h"

#include "common/cli.h"
#include "common/disk.h"
#include "patchr/folder_journal.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>

typedef struct text {
    struct text *next;
    char bytes[];
} text;

bool states_agree(const vfile_fs_state *a, const vfile_fs_state *b)
{
    if (a->kind != b->kind)
        return false;
    if (a->kind == VFILE_FS_LINK)
        return strcmp(a->target, b->target) == 0;
    return a->kind != VFILE_FS_FILE || (a->size == b->size && a->checksum == b->checksum);
}

bool finding_agrees(const finding *found, const vfile_fs_state *state)
{
    vfile_fs_state seen = found->state;
    if (!found->is_summed)
        seen.checksum = state->checksum;
    return states_agree(&seen, state);
}

/* The slot that holds the first `length` bytes of `name`, or is free for them. */
static entry **probe(const table *t, const char *name, size_t length)
{
    uint32_t hash = t->seed;
    for (size_t i = 0; i < length; i++) {
        hash = (hash ^ (unsigned char)name[i]) * 2654435761U;
        hash ^= hash >> 15;
    }
    for (;; hash++) {
        entry **slot = &t->slots[hash & (t->slot_count - 1)];
        if (!*slot || (strncmp((*slot)->name, name, length) == 0 && !(*slot)->name[length]))
            return slot;
    }
}

entry *table_find(const table *t, const char *name)
{
    return t->count ? *probe(t, name, strlen(name)) : NULL;
}

static bool make_room(table *t)
{
    if (2 * t->count < t->slot_count)
        return true;
    size_t slot_count = t->slot_count ? 2 * t->slot_count : 256;
    entry **entries = realloc(t->entries, slot_count / 2 * sizeof(entry *));
    if (!entries)
        return false;
    t->entries = entries;
    entry **slots = calloc(slot_count, sizeof(entry *));
    if (!slots)
        return false;
    free(t->slots);
    t->slots = slots;
    t->slot_count = slot_count;
    t->seed = (uint32_t)(uintptr_t)slots ^ (uint32_t)time(NULL); /* names cannot aim to collide */
    for (size_t i = 0; i < t->count; i++)
        *probe(t, entries[i]->name, strlen(entries[i]->name)) = entries[i];
    return true;
}

/* Finds the entry, or adds it and its parents. NULL means that memory ran out. */
static entry *enter(table *t, const char *name, size_t length)
{
    entry *e = t->count ? *probe(t, name, length) : NULL;
    if (e)
        return e;
    size_t leaf = length;
    while (leaf && name[leaf - 1] != '/')
        leaf--;
    entry *parent = leaf ? enter(t, name, leaf - 1) : NULL;
    size_t size = sizeof *e + ((size_t)t->update_count + 1) * sizeof *e->versions;
    if ((leaf && !parent) || !make_room(t) || !(e = calloc(1, size + length + 1)))
        return NULL;
    e->name = memcpy((char *)e + size, name, length);
    e->parent = parent;
    *probe(t, name, length) = t->entries[t->count++] = e;
    return e;
}

static bool keep_target(table *t, vfile_fs_state *state)
{
    if (state->kind != VFILE_FS_LINK)
        return true;
    size_t size = strlen(state->target) + 1;
    text *copy = malloc(sizeof *copy + size);
    if (!copy)
        return false;
    copy->next = t->texts;
    t->texts = copy;
    state->target = memcpy(copy->bytes, state->target, size);
    return true;
}

/* For a visitor that has said why it stops. */
static vfile_status stop(bool *has_spoken)
{
    *has_spoken = true;
    return VFILE_ERR_ARGUMENT;
}

typedef struct reading {
    table *table;
    char *const *paths;
    int number;
    bool has_spoken;
} reading;

/* An archive need not record its empty folders, so those prove nothing. */
static bool follows(const vfile_fs_state *left, const vfile_fs_state *expected)
{
    return states_agree(left, expected) ||
           (left->kind == VFILE_FS_MISSING && expected->kind == VFILE_FS_FOLDER) ||
           (left->kind == VFILE_FS_FOLDER && expected->kind == VFILE_FS_MISSING);
}

static vfile_status add_change(void *context, const vfile_fs_change *change)
{
    reading *r = context;
    const char *path = r->paths[r->number - 1];
    if (!disk_stays_inside(change->name) || journal_owns(change->name)) {
        (void)cli_fail("%s: an update may not have the name '%s'", path, change->name);
        return stop(&r->has_spoken);
    }
    vfile_fs_state before = change->before;
    vfile_fs_state after = change->after;
    entry *e = enter(r->table, change->name, strlen(change->name));
    if (!e || !keep_target(r->table, &before) || !keep_target(r->table, &after)) {
        (void)cli_fail("out of memory");
        return stop(&r->has_spoken);
    }
    if (e->last_mention && !follows(&e->versions[r->number - 1], &before)) {
        (void)cli_fail("%s does not follow %s, as they disagree on '%s': an update is skipped, "
                       "repeated or out of order",
                       path, r->paths[e->last_mention - 1], e->name);
        return stop(&r->has_spoken);
    }
    for (int version = e->last_mention ? r->number : 0; version <= r->table->update_count;
         version++)
        e->versions[version] = version < r->number ? before : after;
    e->last_mention = r->number;
    if (change->is_changed)
        e->last_change = r->number;
    return VFILE_OK;
}

vfile_status table_add_update(table *t, char *const *paths, int number, vfile *update,
                              const vfile_options *options)
{
    vfile_error error;
    reading r = {t, paths, number, false};
    vfile_status status = vfile_fs_list_changes(update, add_change, &r, options, &error);
    if (status != VFILE_OK && status != VFILE_ERR_UNKNOWN_FORMAT && !r.has_spoken)
        (void)cli_fail("%s", error.message);
    return status;
}

typedef struct survey {
    table *table;
    side side;
    const vfile_fs *fs;
    bool has_spoken;
} survey;

/* An archive may only imply a folder, or hide one behind a file. Tells whether `e` is a folder. */
static bool imply_folder(entry *e, side which)
{
    if (e && e->found[which].state.kind == VFILE_FS_MISSING && imply_folder(e->parent, which))
        e->found[which] = (finding){.state.kind = VFILE_FS_FOLDER, .mode = 0777};
    return !e || e->found[which].state.kind == VFILE_FS_FOLDER;
}

static vfile_status add_finding(void *context, const char *name, vfile_fs_kind kind)
{
    survey *s = context;
    if (journal_owns(name))
        return VFILE_OK;
    if (!disk_stays_inside(name)) {
        cli_note("warning: left out '%s', which is no name inside a folder", name);
        return VFILE_OK;
    }
    vfile_error error;
    vfile_fs_info info;
    if (vfile_fs_stat(s->fs, name, VFILE_FS_LINKS | VFILE_FS_UNPATCHED, &info, &error) !=
        VFILE_OK) {
        (void)cli_fail("%s", error.message);
        return stop(&s->has_spoken);
    }
    (void)kind;
    finding found = {.state = {.kind = info.kind,
                               .is_executable = info.kind == VFILE_FS_FILE && info.mode & 0100,
                               .size = info.size,
                               .target = info.target},
                     .mode = info.mode & 0777};
    entry *e = enter(s->table, name, strlen(name));
    if (!e || !keep_target(s->table, &found.state)) {
        (void)cli_fail("out of memory");
        return stop(&s->has_spoken);
    }
    if (imply_folder(e->parent, s->side))
        e->found[s->side] = found;
    return VFILE_OK;
}

bool table_survey(table *t, side which, const vfile_fs *fs, bool must_see_all)
{
    vfile_error error;
    survey s = {t, which, fs, false};
    uint32_t flags = VFILE_FS_RECURSIVE | VFILE_FS_FOLDERS | VFILE_FS_LINKS | VFILE_FS_UNPATCHED;
    vfile_status status = vfile_fs_list(fs, "", flags, add_finding, &s, &error);
    /* If the updates need anything from an unreadable folder, that is an error later. */
    if (status == VFILE_ERR_IO && must_see_all)
        cli_note("warning: %s; what it holds is left out", error.message);
    return status == VFILE_OK || status == VFILE_ERR_IO ||
           (!s.has_spoken && cli_fail("%s", error.message));
}

static int compare_entries(const void *a, const void *b)
{
    const char *first = (*(entry *const *)a)->name;
    const char *second = (*(entry *const *)b)->name;
    int order = strcasecmp(first, second);
    return order ? order : strcmp(first, second);
}

void table_sort(table *t)
{
    if (t->count)
        qsort(t->entries, t->count, sizeof(entry *), compare_entries);
}

void table_free(table *t)
{
    for (size_t i = 0; i < t->count; i++)
        free(t->entries[i]);
    while (t->texts) {
        text *next = t->texts->next;
        free(t->texts);
        t->texts = next;
    }
    free(t->entries);
    free(t->slots);
}
