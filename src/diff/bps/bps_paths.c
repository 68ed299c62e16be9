#include "diff/bps/bps_paths.h"

#define NEIGHBOURS 3 /* closed paths tried on each side of a match's start */

static const vf_bps_path *closed_path(const vf_bps_paths *paths, size_t number)
{
    return (const vf_bps_path *)paths->closed.items + number;
}

bool vf_bps_paths_start(vf_bps_paths *paths, uint32_t start, const vfile_allocator *allocator)
{
    vf_bps_path empty = {.last = {start, start, start, VF_BPS_OLD}, .shifts[VF_BPS_NEW] = 0 - 1U};
    *paths = (vf_bps_paths){.allocator = allocator};
    return vf_array_append(&paths->closed, allocator, &empty, 1, sizeof empty);
}

const vf_bps_path *vf_bps_cheapest(const vf_bps_paths *paths)
{
    return closed_path(paths, closed_path(paths, paths->closed.count - 1)->cheapest);
}

static uint32_t command_size(uint32_t length)
{
    return vf_bps_number_size((uint64_t)(length - 1) << 2);
}

/* Of the path, and literals from its end to `end`. */
static uint32_t cost_up_to(const vf_bps_path *path, uint32_t end)
{
    uint32_t length = end - path->last.end;
    return path->cost + (length ? command_size(length) + length : 0);
}

/* The part of the match that comes after the path. */
static vf_bps_copy part_after(const vf_bps_path *path, vf_bps_copy match)
{
    return vf_bps_rest(match, (uint32_t)vf_max(match.start, path->last.end));
}

static inline void try_after(const vf_bps_paths *paths, size_t number, vf_bps_open_path *open)
{
    const vf_bps_path *path = closed_path(paths, number);
    vf_bps_copy copy = part_after(path, open->match);
    uint32_t cost = cost_up_to(path, copy.start) + command_size(copy.end - copy.start);
    if (!vf_bps_is_in_place(&copy))
        cost += vf_bps_number_size(vf_bps_step(path->cursors[copy.side], copy.from));
    if (cost < open->cost) {
        open->cost = cost;
        open->previous = (uint32_t)number;
    }
}

/* The last closed path that ends at or before `at`. It is most often one of the latest. */
static size_t closed_before(const vf_bps_paths *paths, uint32_t at)
{
    size_t low = paths->closed.count - 1;
    size_t high = low + 1;
    for (size_t step = 1; closed_path(paths, low)->last.end > at; step *= 2) {
        high = low;
        low -= vf_min_size(step, low);
    }
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(closed_path(paths, middle)->last.end > at ? &high : &low) = middle;
    }
    return low;
}

/* What a path saves against literals, but for a constant. */
static int64_t gain(uint32_t end, uint32_t cost)
{
    return (int64_t)end - cost;
}

/* Whether it is no worse than literals after a closed path, or than a longer open one. */
static bool is_promising(const vf_bps_paths *paths, const vf_bps_open_path *path)
{
    if (path->cost > cost_up_to(vf_bps_cheapest(paths), path->match.end))
        return false;
    for (size_t i = 0; i < paths->open_count; i++)
        if (paths->open[i].match.end >= path->match.end && paths->open[i].cost < path->cost)
            return false;
    return true;
}

bool vf_bps_is_open(const vf_bps_paths *paths, vf_bps_side side, uint32_t from, uint32_t at)
{
    for (size_t i = 0; i < paths->open_count; i++) {
        const vf_bps_copy *match = &paths->open[i].match;
        if (match->from - match->start == from - at && match->side == side && match->start <= at &&
            at < match->end)
            return true;
    }
    return false;
}

static vf_bps_open_path *least_gainful(vf_bps_paths *paths)
{
    vf_bps_open_path *least = paths->open;
    for (vf_bps_open_path *path = least; path < paths->open + paths->open_count; path++)
        if (gain(path->match.end, path->cost) < gain(least->match.end, least->cost))
            least = path;
    return least;
}

void vf_bps_offer(vf_bps_paths *paths, vf_bps_copy match)
{
    vf_bps_open_path path = {match, 0, UINT32_MAX};
    size_t before = closed_before(paths, match.start);
    size_t first = before - vf_min_size(before, NEIGHBOURS - 1);
    size_t end = vf_min_size(before + 1 + NEIGHBOURS, paths->closed.count);
    if (closed_path(paths, before)->cheapest < first)
        try_after(paths, closed_path(paths, before)->cheapest, &path);
    for (size_t number = first; number < end; number++)
        try_after(paths, number, &path);
    if (!is_promising(paths, &path))
        return;
    if (paths->open_count < VF_BPS_MOST_OPEN) {
        paths->open[paths->open_count++] = path;
        return;
    }
    vf_bps_open_path *least = least_gainful(paths);
    if (gain(least->match.end, least->cost) < gain(match.end, path.cost))
        *least = path;
}

bool vf_bps_is_covered(const vf_bps_paths *paths, uint32_t at)
{
    for (size_t i = 0; i < paths->open_count; i++)
        if (paths->open[i].match.start <= at && at < paths->open[i].match.end)
            return true;
    return false;
}

uint32_t vf_bps_next_end(const vf_bps_paths *paths)
{
    uint32_t end = UINT32_MAX;
    for (size_t i = 0; i < paths->open_count; i++)
        end = (uint32_t)vf_min(end, paths->open[i].match.end);
    return end;
}

static vf_bps_open_path take_next(vf_bps_paths *paths)
{
    vf_bps_open_path *next = paths->open;
    for (vf_bps_open_path *path = next; path < paths->open + paths->open_count; path++)
        if (path->match.end < next->match.end ||
            (path->match.end == next->match.end && path->cost < next->cost))
            next = path;
    vf_bps_open_path taken = *next;
    *next = paths->open[--paths->open_count];
    return taken;
}

const vf_bps_path *vf_bps_close(vf_bps_paths *paths)
{
    vf_bps_open_path open = take_next(paths);
    size_t number = paths->closed.count;
    const vf_bps_path *latest = closed_path(paths, number - 1);
    const vf_bps_path *cheapest = vf_bps_cheapest(paths);
    bool is_tied = latest->last.end == open.match.end && cheapest == latest;
    if (is_tied ? latest->cost < open.cost : !is_promising(paths, &open))
        return NULL;

    vf_bps_path path = *closed_path(paths, open.previous);
    path.last = part_after(&path, open.match);
    path.previous = open.previous;
    path.cost = open.cost;
    if (!vf_bps_is_in_place(&path.last)) {
        path.cursors[path.last.side] = vf_bps_from_end(&path.last);
        path.shifts[path.last.side] = path.last.from - path.last.start;
    }
    bool is_cheapest =
        cost_up_to(&path, path.last.end + 1) < cost_up_to(cheapest, path.last.end + 1);
    path.cheapest = is_cheapest ? (uint32_t)number : latest->cheapest;
    if (!vf_array_append(&paths->closed, paths->allocator, &path, 1, sizeof path)) {
        paths->is_out_of_memory = true;
        return NULL;
    }
    for (size_t i = 0; i < paths->open_count; i++)
        if (paths->open[i].match.end > path.last.end)
            try_after(paths, number, &paths->open[i]);
    return closed_path(paths, number);
}

bool vf_bps_paths_finish(vf_bps_paths *paths, uint32_t end, vf_array *copies)
{
    while (paths->open_count)
        (void)vf_bps_close(paths);
    const vf_bps_path *empty = closed_path(paths, 0);
    const vf_bps_path *best = vf_bps_cheapest(paths);
    for (const vf_bps_path *path = best; path < empty + paths->closed.count; path++)
        best = cost_up_to(path, end) < cost_up_to(best, end) ? path : best;

    size_t count = 0;
    for (const vf_bps_path *path = best; path != empty; path = empty + path->previous)
        count++;
    vf_bps_copy *out = vf_array_extend(copies, paths->allocator, count, sizeof *out);
    for (const vf_bps_path *path = best; out && count; path = empty + path->previous)
        out[--count] = path->last;
    return out && !paths->is_out_of_memory;
}
