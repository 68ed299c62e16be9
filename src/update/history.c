#include "update/history.h"

#include "format/vfp/vfp_update.h"

#if VF_HAS_UPDATES

/* What the steps from `first_step` on say about a name, until its next mention. Most names have one
 * mention for all steps. Both sides are missing for steps that do not list the name. */
typedef struct vf_mention {
    vf_side before;
    vf_side after;
    uint32_t first_step;
    uint32_t earlier; /* the number + 1 of the mention before it, or 0 */
} mention;

static const mention unlisted = {.first_step = 0};

bool vf_same_content(const vf_side *a, const vf_side *b)
{
    return a->kind == b->kind && a->size == b->size && a->checksum == b->checksum &&
           (a->kind != VFILE_FS_LINK || strcmp(a->target, b->target) == 0);
}

static bool is_same_side(const vf_side *a, const vf_side *b)
{
    return vf_same_content(a, b) && a->is_executable == b->is_executable;
}

static bool has_content(const vf_side *side)
{
    return side->kind == VFILE_FS_FILE || side->kind == VFILE_FS_LINK;
}

static bool is_listed(const mention *m)
{
    return m->before.kind != VFILE_FS_MISSING || m->after.kind != VFILE_FS_MISSING;
}

static const mention *mention_at(const vf_history *history, uint32_t link)
{
    return link ? (const mention *)history->mentions.items + link - 1 : &unlisted;
}

static void select_row(vf_history *history, const vf_history_row *row)
{
    const mention *m = mention_at(history, row->latest);
    for (size_t step = history->step_count; step--;) {
        if (step < m->first_step)
            m = mention_at(history, m->earlier);
        history->by_step[step] = m;
    }
}

/* ---- Reading the manifests ---- */

static bool keep_text(vf_history *history, const char **text)
{
    return !*text || (*text = vf_arena_copy(&history->texts, &history->options->allocator, *text));
}

/* `entry` is NULL if the latest step does not list the row. */
static bool add_mention(vf_history *history, vf_history_row *row, const vf_entry *entry)
{
    const mention *latest = mention_at(history, row->latest);
    mention added = {.first_step = (uint32_t)history->step_count - 1, .earlier = row->latest};
    if (entry) {
        added.before = entry->before;
        added.after = entry->after;
        row->step = added.first_step;
    }
    if (is_same_side(&added.before, &latest->before) && is_same_side(&added.after, &latest->after))
        return true;
    row->latest = (uint32_t)history->mentions.count + 1;
    return keep_text(history, &added.before.target) && keep_text(history, &added.after.target) &&
           vf_array_append(&history->mentions, &history->options->allocator, &added, 1,
                           sizeof added);
}

static bool merge_rows(vf_history *history, const vf_manifest *manifest, vf_array *merged)
{
    const vfile_allocator *allocator = &history->options->allocator;
    const vf_history_row *rows = history->rows.items;
    size_t count = history->rows.count;
    for (size_t r = 0, e = 0; r < count || e < manifest->count;) {
        int order = r == count ? 1
                    : e == manifest->count
                        ? -1
                        : vf_path_compare(rows[r].name, manifest->entries[e].name);
        vf_history_row row =
            order <= 0 ? rows[r++] : (vf_history_row){.name = manifest->entries[e].name};
        if ((order > 0 && !keep_text(history, &row.name)) ||
            !add_mention(history, &row, order >= 0 ? &manifest->entries[e++] : NULL) ||
            !vf_array_append(merged, allocator, &row, 1, sizeof row))
            return false;
    }
    return true;
}

static vfile_status add_step(vf_history *history, vfile *patch, const vf_manifest *manifest,
                             vfile_error *error)
{
    vf_route_step *step = &history->steps[history->step_count];
    *step =
        (vf_route_step){patch, vf_manifest_version(manifest, VF_OLD),
                        vf_manifest_version(manifest, VF_NEW), true, .part = history->step_count++};
    for (size_t i = 0; i < manifest->count; i++)
        step->is_repair &= manifest->entries[i].before.kind == VFILE_FS_MISSING;
    vf_array merged = {0};
    bool is_merged = merge_rows(history, manifest, &merged);
    vf_array_free(&history->rows, &history->options->allocator);
    history->rows = merged;
    return is_merged ? VFILE_OK : VF_NO_MEMORY(error);
}

static void join_parts(vf_history *history, size_t a, size_t b)
{
    for (size_t i = 0; a != b && i < history->step_count; i++)
        if (history->steps[i].part == vf_max(a, b))
            history->steps[i].part = vf_min_size(a, b);
}

static void find_parts(vf_history *history)
{
    for (size_t i = 0; i < history->rows.count; i++) {
        select_row(history, (const vf_history_row *)history->rows.items + i);
        const vf_route_step *last = NULL;
        for (size_t s = 0; s < history->step_count; s++) {
            if (!has_content(&history->by_step[s]->before) &&
                !has_content(&history->by_step[s]->after))
                continue;
            if (last)
                join_parts(history, last->part, history->steps[s].part);
            last = &history->steps[s];
        }
    }
}

vfile_status vf_history_read(vf_history *history, vfile *const *updates, size_t count,
                             vfile_error *error)
{
    if (count > VF_MAX_STEPS)
        return VF_FAIL(error, VFILE_ERR_LIMIT, NULL, "more than %u updates to choose from",
                       VF_MAX_STEPS);
    for (size_t i = 0; i < count; i++) {
        vf_manifest manifest;
        vfile_status status = vf_manifest_load(&manifest, updates[i], history->options, error);
        if (status == VFILE_OK)
            status = add_step(history, updates[i], &manifest, error);
        vf_manifest_free(&manifest);
        VF_TRY(status);
    }
    find_parts(history);
    return VFILE_OK;
}

void vf_history_free(vf_history *history)
{
    vf_array_free(&history->rows, &history->options->allocator);
    vf_array_free(&history->mentions, &history->options->allocator);
    vf_arena_free(&history->texts, &history->options->allocator);
}

bool vf_history_has_name(const vf_history *history, const char *name)
{
    const vf_history_row *row = history->rows.items;
    for (size_t count = history->rows.count; count > 1; count -= count / 2)
        row += vf_path_compare(row[count / 2].name, name) <= 0 ? count / 2 : 0;
    return history->rows.count && strcmp(row->name, name) == 0;
}

/* ---- Whether the steps of a part are in order ---- */

static const mention *mention_by(const vf_history *history, size_t place)
{
    return history->by_step[history->part[place] - history->steps];
}

static const vf_history_row *next_of_part(vf_history *history, size_t *next)
{
    while (*next < history->rows.count) {
        const vf_history_row *row = (const vf_history_row *)history->rows.items + (*next)++;
        if (history->steps[row->step].part == history->part[0]->part) {
            select_row(history, row);
            return row;
        }
    }
    return NULL;
}

/* How a step's old version compares with what the steps before it leave. */
typedef struct transition {
    bool conflicts;      /* a file or a link differs */
    bool differs_mildly; /* a mode or an empty folder does */
    bool shares_content; /* with the step right before it */
    bool has_gap;        /* one of those two has a file that the other does not list */
} transition;

static void compare_transitions(const vf_history *history, const vf_version_view *view,
                                const char *name, transition *transitions)
{
    const vf_side *left = NULL;
    for (size_t i = 0; i < history->part_size; i++) {
        const mention *m = mention_by(history, i);
        bool was_content = i && has_content(&mention_by(history, i - 1)->after);
        transitions[i].shares_content |= was_content && has_content(&m->before);
        transitions[i].has_gap |= was_content && !is_listed(m);
        transitions[i].has_gap |=
            i && !left && has_content(&m->before) && !vf_view_find(view, name, VFILE_FS_FILE);
        if (!is_listed(m))
            continue;
        if (left && !is_same_side(left, &m->before)) {
            transitions[i].differs_mildly = true;
            transitions[i].conflicts |= !vf_same_content(left, &m->before) &&
                                        (has_content(left) || has_content(&m->before));
        }
        left = &m->after;
    }
}

/* Whether the IDs say that some step leads to where an earlier one starts. */
static bool turns_back(const vf_history *history)
{
    for (size_t later = 0; later < history->part_size; later++)
        for (size_t i = 0; i < later; i++)
            if (history->part[later]->to_id == history->part[i]->from_id)
                return true;
    return false;
}

/* IDs alone would miss an update that joins two parts, and a lost empty folder. */
static bool is_in_order(vf_history *history, const vf_version_view *view)
{
    transition transitions[VF_MAX_STEPS] = {{0}};
    size_t next = 0;
    for (const vf_history_row *row; (row = next_of_part(history, &next)) != NULL;)
        compare_transitions(history, view, row->name, transitions);
    bool is_exact = true;
    for (size_t i = 1; i < history->part_size; i++) {
        if (transitions[i].conflicts || (transitions[i].shares_content && transitions[i].has_gap))
            return false;
        is_exact &= !transitions[i].differs_mildly;
    }
    return is_exact || !turns_back(history);
}

/* ---- Versions ---- */

static size_t version_of(vf_history *history, uint64_t id)
{
    size_t version = history->is_in_order ? history->version_count : 0;
    while (version < history->version_count && history->ids[version] != id)
        version++;
    history->ids[version] = id;
    history->version_count += version == history->version_count;
    return version;
}

void vf_history_select_part(vf_history *history, size_t first, const vf_version_view *view)
{
    history->part_size = history->version_count = 0;
    for (size_t i = first; i < history->step_count; i++)
        if (history->steps[i].part == first)
            history->part[history->part_size++] = &history->steps[i];
    history->is_in_order = is_in_order(history, view);
    for (size_t i = 0; i < history->part_size; i++) {
        vf_route_step *step = history->part[i];
        step->from = history->is_in_order && i ? i : version_of(history, step->from_id);
        step->to = version_of(history, step->to_id);
    }
}

/* In order, a name stays as it is through the steps that do not list it. */
static void take_states_in_order(vf_history *history)
{
    size_t first = 0;
    while (!is_listed(mention_by(history, first)))
        first++;
    history->states[0] = &mention_by(history, first)->before;
    for (size_t i = 0; i < history->part_size; i++) {
        const mention *m = mention_by(history, i);
        history->states[i + 1] = is_listed(m) ? &m->after : history->states[i];
    }
}

const vf_history_row *vf_history_next_row(vf_history *history, size_t *next)
{
    const vf_history_row *row = next_of_part(history, next);
    if (!row)
        return NULL;
    if (history->is_in_order)
        take_states_in_order(history);
    for (size_t i = 0; !history->is_in_order && i < history->part_size; i++) {
        history->states[history->part[i]->from] = &mention_by(history, i)->before;
        history->states[history->part[i]->to] = &mention_by(history, i)->after;
    }
    history->is_constant = true;
    for (size_t i = 1; i < history->version_count && history->is_constant; i++)
        history->is_constant = vf_same_content(history->states[0], history->states[i]);
    return row;
}

#endif
