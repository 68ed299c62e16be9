/* For each part: find the newest version, judge which one is installed, and take the cheapest way
 * between them. Versions are the nodes of a graph, and updates its edges. */
#include "update/installed.h"

#if VF_HAS_UPDATES

#define NO_WAY UINT64_MAX
#define NO_VERSION SIZE_MAX
#define ID "%016" PRIx64

typedef struct planner {
    vf_history history;
    const vf_version_view *view;
    vfile_fs_route *route;
    vfile_error *error;
    const vf_route_step *chosen[VF_MAX_STEPS];
    size_t chosen_count;

    /* Of the selected part. */
    bool *leads; /* for each pair of versions: whether updates lead from the one to the other */
    uint64_t costs[VF_MAX_VERSIONS];            /* from each version to the newest, or NO_WAY */
    const vf_route_step *next[VF_MAX_VERSIONS]; /* the first step of that way; NULL at its end */
} planner;

static bool *leads_from(const planner *p, size_t version)
{
    return p->leads + version * p->history.version_count;
}

/* Warshall's algorithm. */
static void find_leads(planner *p)
{
    size_t count = p->history.version_count;
    for (size_t i = 0; i < count; i++)
        leads_from(p, i)[i] = true;
    for (size_t i = 0; i < p->history.part_size; i++)
        leads_from(p, p->history.part[i]->from)[p->history.part[i]->to] = true;
    for (size_t via = 0; via < count; via++)
        for (size_t from = 0; from < count; from++)
            for (size_t to = 0; leads_from(p, from)[via] && to < count; to++)
                leads_from(p, from)[to] |= leads_from(p, via)[to];
}

/* Bellman and Ford's algorithm. An update costs its size. */
static void find_costs(planner *p, size_t newest)
{
    for (size_t i = 0; i < p->history.version_count; i++) {
        p->costs[i] = i == newest ? 0 : NO_WAY;
        p->next[i] = NULL;
    }
    for (bool has_gained = true; has_gained;) {
        has_gained = false;
        for (size_t i = p->history.part_size; i--;) {
            const vf_route_step *step = p->history.part[i];
            if (!vf_fits(p->costs[step->to], step->patch->size + 1, p->costs[step->from]))
                continue;
            p->costs[step->from] = p->costs[step->to] + step->patch->size;
            p->next[step->from] = step;
            has_gained = true;
        }
    }
}

/* ---- The newest version ---- */

/* Whether no update leads on from a version, except in a circle. */
static bool is_end(const planner *p, size_t version)
{
    for (size_t i = 0; i < p->history.version_count; i++)
        if (leads_from(p, version)[i] && !leads_from(p, i)[version])
            return false;
    return true;
}

/* Whether some update other than a repair starts from a version, or leads to it. */
static bool is_in_chain(const planner *p, size_t version)
{
    for (size_t i = 0; i < p->history.part_size; i++) {
        const vf_route_step *step = p->history.part[i];
        if (!step->is_repair && (step->from == version || step->to == version))
            return true;
    }
    return false;
}

/* The end to which the latest update leads. Stores in *rival an end that no update joins to it, or
 * NO_VERSION. Contents cannot tell which of those is newer, since a change may be taken back. */
static size_t find_newest(const planner *p, size_t *rival)
{
    size_t last = p->history.part_size - 1;
    while (!is_end(p, p->history.part[last]->to))
        last--;
    size_t newest = p->history.part[last]->to;
    *rival = NO_VERSION;
    for (size_t i = 0; i < p->history.version_count && *rival == NO_VERSION; i++)
        if (!leads_from(p, i)[newest] && is_end(p, i))
            *rival = i;
    return newest;
}

/* ---- Missing steps ---- */

static const char *name_of(const vf_route_step *step)
{
    return step->patch->name ? vf_short_name(step->patch->name) : "an update";
}

/* The name of an update that leads to a version, which must be an end. */
static const char *maker_of(const planner *p, size_t end)
{
    size_t i = 0;
    while (p->history.part[i]->to != end)
        i++;
    return name_of(p->history.part[i]);
}

static vfile_status fail_step(const planner *p, uint64_t from, const vf_route_step *step)
{
    p->route->from = from;
    p->route->to = step->from_id;
    return VF_FAIL(p->error, VFILE_ERR_MISSING_UPDATE, NULL,
                   "an update is missing: none leads from version " ID " to version " ID
                   ", which %s needs; get it, or leave out the updates that are too old",
                   from, step->from_id, name_of(step));
}

static vfile_status fail_fork(const planner *p, size_t a, size_t b)
{
    p->route->from = p->history.ids[a];
    p->route->to = p->history.ids[b];
    return VF_FAIL(p->error, VFILE_ERR_MISSING_UPDATE, NULL,
                   "an update is missing: none leads between version " ID " of %s and version " ID
                   " of %s, so the newest cannot be told; get it, or leave out the older",
                   p->route->from, maker_of(p, a), p->route->to, maker_of(p, b));
}

/* The missing step leads from as far as the updates go to the earliest version beyond that. */
static vfile_status fail_gap(const planner *p, size_t installed, size_t newest)
{
    size_t end = 0;
    size_t start = newest;
    while (!leads_from(p, installed)[end] || !is_end(p, end))
        end++;
    for (size_t i = 0; i < p->history.version_count; i++)
        if (p->next[i] && !p->next[i]->is_repair && !leads_from(p, i)[end] &&
            p->costs[i] > p->costs[start])
            start = i;
    return start == newest ? fail_fork(p, end, newest)
                           : fail_step(p, p->history.ids[end], p->next[start]);
}

static vfile_status fail_unknown(const planner *p, size_t nearest, const vf_distance *distance)
{
    p->route->from = 0;
    p->route->to = p->history.ids[nearest];
    return VF_FAIL(p->error, VFILE_ERR_MISSING_UPDATE, NULL,
                   "an update is missing, or the files were changed: they are not version " ID
                   ", which %s %s (%zu %s, such as %s)",
                   p->route->to, p->next[nearest] ? name_of(p->next[nearest]) : "the last update",
                   p->next[nearest] ? "needs" : "makes", distance->faults,
                   distance->faults == 1 ? "name differs" : "names differ",
                   vf_short_name(distance->sample));
}

/* ---- The route ---- */

/* The repair that makes for the cheapest way to the newest version, or NULL. */
static const vf_route_step *find_repair(const planner *p)
{
    const vf_route_step *best = NULL;
    uint64_t least = NO_WAY;
    for (size_t i = 0; i < p->history.part_size; i++) {
        const vf_route_step *step = p->history.part[i];
        if (step->is_repair && vf_fits(p->costs[step->to], step->patch->size + 1, least)) {
            best = step;
            least = p->costs[step->to] + step->patch->size;
        }
    }
    return best;
}

/* Whether the cheapest way from a version to the newest passes through `other`. */
static bool passes(const planner *p, size_t version, size_t other)
{
    while (version != other && p->next[version])
        version = p->next[version]->to;
    return version == other;
}

/* Chooses the steps of that way, until it joins the way from `other`. */
static void choose_steps(planner *p, size_t version, size_t other)
{
    for (; !passes(p, other, version); version = p->next[version]->to)
        p->chosen[p->chosen_count++] = p->next[version];
}

/* A repair deletes nothing, so the steps that it would bypass are taken before it. */
static void choose_with_repair(planner *p, size_t installed, const vf_route_step *repair,
                               size_t newest)
{
    size_t start = p->chosen_count;
    choose_steps(p, installed, repair->to);
    if (p->chosen_count == start || p->chosen[p->chosen_count - 1] != repair)
        p->chosen[p->chosen_count++] = repair;
    choose_steps(p, repair->to, newest);
}

static vfile_status plan_part(planner *p, bool is_first)
{
    size_t rival;
    size_t installed;
    vf_distance distance;
    find_leads(p);
    size_t newest = find_newest(p, &rival);
    VF_TRY(vf_find_installed(&p->history, p->view, newest, p->route->progress, &installed,
                             &distance, p->error));
    if (rival != NO_VERSION) {
        bool reaches_newest = leads_from(p, installed)[newest];
        if ((reaches_newest && leads_from(p, installed)[rival]) || !is_in_chain(p, rival) ||
            !is_in_chain(p, newest))
            return fail_fork(p, rival, newest);
        if (reaches_newest)
            newest = rival; /* so that the message names the step to it */
    }
    find_costs(p, newest);
    if (is_first) {
        p->route->from = p->history.ids[installed];
        p->route->to = p->history.ids[newest];
    }
    /* Across a gap, only a guess would say that the repair does not lead to an older version. */
    bool has_way = p->costs[installed] != NO_WAY;
    bool is_damaged = distance.faults || distance.ahead;
    const vf_route_step *repair = has_way && is_damaged ? find_repair(p) : NULL;
    if (repair) {
        choose_with_repair(p, installed, repair, newest);
        return VFILE_OK;
    }
    if (vf_seems_another_version(distance.tally) &&
        !(p->history.options->flags & VFILE_ANY_ORIGINAL))
        return fail_unknown(p, installed, &distance);
    if (!has_way)
        return fail_gap(p, installed, newest);
    choose_steps(p, installed, newest);
    return VFILE_OK;
}

static vfile_status plan(planner *p)
{
    const vfile_allocator *allocator = &p->history.options->allocator;
    for (size_t first = 0; first < p->history.step_count; first++) {
        if (p->history.steps[first].part != first)
            continue;
        vf_history_select_part(&p->history, first, p->view);
        size_t count = p->history.version_count;
        p->leads = vf_allocate_zeroed(allocator, count * count * sizeof *p->leads);
        if (!p->leads)
            return VF_NO_MEMORY(p->error);
        vfile_status status = plan_part(p, first == 0);
        vf_release(allocator, p->leads);
        VF_TRY(status);
    }
    return VFILE_OK;
}

/* The installed version has been judged already, so an update is refused here only if it
 * contradicts an earlier one. */
static vfile_status add_chosen(const planner *p, vf_chain *chain, vf_version_view *view)
{
    if (chain->count + p->chosen_count > VF_MAX_UPDATES)
        return VF_FAIL(
            p->error, VFILE_ERR_LIMIT, NULL,
            "the route has more than %u updates; apply them in two runs, the older ones first",
            VF_MAX_UPDATES);
    for (size_t i = 0; i < p->chosen_count; i++) {
        const vf_route_step *step = p->chosen[i];
        vf_version_view next;
        vfile_status status =
            vf_chain_add(chain, step->patch, i ? view : p->view,
                         chain->options->flags | VFILE_ANY_ORIGINAL, &next, p->error);
        vf_view_free(view);
        *view = next;
        if (status == VFILE_ERR_WRONG_ORIGINAL) {
            bool follows = i && p->chosen[i - 1]->part == step->part;
            return fail_step(p, follows ? p->chosen[i - 1]->to_id : 0, step);
        }
        VF_TRY(status);
    }
    return VFILE_OK;
}

vfile_status vf_chain_add_route(vf_chain *chain, vfile *const *updates, size_t count,
                                const vf_version_view *old, vfile_fs_route *route,
                                vf_version_view *next, vfile_error *error)
{
    *next = (vf_version_view){0};
    planner *p = vf_allocate_zeroed(&chain->options->allocator, sizeof *p);
    if (!p)
        return VF_NO_MEMORY(error);
    p->history.options = chain->options;
    p->view = old;
    p->route = route;
    p->error = error;
    vfile_status status = vf_history_read(&p->history, updates, count, error);
    if (status == VFILE_OK)
        status = plan(p);
    vf_history_free(&p->history);
    unsigned earlier_count = chain->count;
    if (status == VFILE_OK)
        status = add_chosen(p, chain, next);
    if (status != VFILE_OK)
        vf_chain_truncate(chain, earlier_count);
    route->step_count = status == VFILE_OK ? p->chosen_count : 0;
    for (size_t i = 0; route->steps && i < route->step_count; i++)
        route->steps[i] = (size_t)(p->chosen[i] - p->history.steps);
    vf_release(&chain->options->allocator, p);
    return status;
}

#endif
