#include "diff/bps/bps_matcher.h"

#include "diff/bps/bps_search.h"

/* These shards go first, and find the long repeats, so that the others need not. */
#define FIRST_SHARDS 2U

/* Each boundary between regions may cost a few bytes. A patch small enough for that to matter is
 * found within this many steps, so the first region goes on until it has made them. */
#define FIRST_REGION_STEPS 65536

/* The rest is cut into four regions for each of the most threads. Small ones would lose too much at
 * their boundaries, and large ones hold too many paths in memory. */
#define REGIONS 64
#define SMALLEST_REGION (64 * VF_KIB)
#define LARGEST_REGION (4 * VF_MIB)

typedef struct matcher {
    vf_job *job;
    vf_bps_samples samples;
    vf_array tables[VF_MOST_THREADS];
    vf_trie_shard shards[VF_BPS_SHARDS];
    size_t shards_done;
    vf_array repeats;
    vf_array regions;
} matcher;

static bool search_shard(void *context, size_t index, size_t thread)
{
    matcher *m = context;
    vf_trie_shard *shard = &m->shards[m->shards_done + index];
    *shard = (vf_trie_shard){.number = m->shards_done + index, .skipped = &m->repeats};
    return vf_find_longest_matches(&m->samples, shard, &m->tables[thread]);
}

/* Merges the first two shards' repeats, from the back. Returns false without memory. */
static bool merge_repeats(matcher *m)
{
    const vf_trie_gap *lists[] = {m->shards[0].repeats.items, m->shards[1].repeats.items};
    size_t left[] = {m->shards[0].repeats.count, m->shards[1].repeats.count};
    vf_trie_gap *merged =
        vf_array_extend(&m->repeats, &m->job->allocator, left[0] + left[1], sizeof *merged);
    for (uint32_t after = UINT32_MAX; merged && left[0] + left[1];) {
        size_t later =
            !left[0] || (left[1] && lists[1][left[1] - 1].before > lists[0][left[0] - 1].before);
        vf_trie_gap gap = lists[later][--left[later]];
        after = gap.after = (uint32_t)vf_min(after, gap.after);
        merged[left[0] + left[1]] = gap;
    }
    return merged != NULL;
}

static vfile_status search_shards(matcher *m)
{
    VF_TRY(vf_bps_sample(&m->samples, m->job, 0.05));
    VF_TRY(vf_run_stage(m->job, 0.1, FIRST_SHARDS, search_shard, m));
    m->shards_done = FIRST_SHARDS;
    if (!merge_repeats(m))
        return VF_NO_MEMORY(m->job->error);
    return vf_run_stage(m->job, 0.4, VF_BPS_SHARDS - FIRST_SHARDS, search_shard, m);
}

static vfile_status find_longest(matcher *m)
{
    vfile_status status = search_shards(m);
    vf_array_free(&m->repeats, &m->job->allocator);
    for (size_t i = 0; i < VF_BPS_SHARDS; i++)
        vf_array_free(&m->shards[i].repeats, &m->job->allocator);
    for (size_t i = 0; i < VF_MOST_THREADS; i++)
        vf_array_free(&m->tables[i], &m->job->allocator);
    vf_bps_samples_free(&m->samples);
    return status;
}

static bool search_later_region(void *context, size_t number, size_t thread)
{
    matcher *m = context;
    (void)thread;
    return vf_bps_search(m->job, m->shards, (vf_bps_region *)m->regions.items + 1 + number,
                         SIZE_MAX);
}

/* Searches the first region, and divides what it leaves. Returns false without memory. */
static bool start_regions(matcher *m)
{
    const vf_job *job = m->job;
    vf_bps_region *first = vf_array_extend(&m->regions, &job->allocator, 1, sizeof *first);
    if (!first)
        return false;
    *first = (vf_bps_region){.end = (uint32_t)job->new.size};
    if (!vf_bps_search(job, m->shards, first, FIRST_REGION_STEPS))
        return false;
    size_t size = vf_min_size(vf_max((job->new.size - first->end) / REGIONS, SMALLEST_REGION),
                              LARGEST_REGION);
    for (vf_bps_region next = {.end = first->end}; next.end < job->new.size;) {
        next.start = next.end;
        next.end += (uint32_t)vf_min_size(job->new.size - next.start, size);
        if (!vf_array_append(&m->regions, &job->allocator, &next, 1, sizeof next))
            return false;
    }
    return true;
}

/* Lets a copy that a boundary has cut short run on. */
static void extend(const vf_job *job, vf_bps_copy *copy)
{
    vf_bytes file = vf_bps_file(job, copy->side);
    size_t from = vf_bps_from_end(copy);
    copy->end +=
        (uint32_t)vf_common_prefix(file.data + from, job->new.data + copy->end,
                                   vf_min_size(file.size - from, job->new.size - copy->end));
}

static bool join_regions(const matcher *m, vf_array *copies)
{
    const vf_job *job = m->job;
    const vf_bps_region *regions = m->regions.items;
    size_t most = 0;
    for (size_t i = 0; i < m->regions.count; i++)
        most += regions[i].copies.count;
    if (!vf_array_resize(copies, &job->allocator, most, sizeof(vf_bps_copy)))
        return false;
    vf_bps_copy *joined = copies->items;
    uint32_t covered = 0;
    for (size_t i = 0; i < m->regions.count; i++) {
        for (size_t j = 0; j < regions[i].copies.count; j++) {
            vf_bps_copy copy = ((const vf_bps_copy *)regions[i].copies.items)[j];
            if (copy.end <= covered)
                continue;
            if (copy.end == regions[i].end)
                extend(job, &copy);
            joined[copies->count++] = vf_bps_rest(copy, (uint32_t)vf_max(copy.start, covered));
            covered = copy.end;
        }
    }
    return true;
}

static vfile_status search_regions(matcher *m)
{
    VF_TRY(find_longest(m));
    if (!start_regions(m))
        return VF_NO_MEMORY(m->job->error);
    return vf_run_stage(m->job, 0.35, m->regions.count - 1, search_later_region, m);
}

vfile_status vf_bps_find_copies(vf_job *job, vf_array *copies)
{
    matcher m = {.job = job};
    vfile_status status = search_regions(&m);
    for (size_t shard = 0; shard < VF_BPS_SHARDS; shard++)
        vf_array_free(&m.shards[shard].matches, &job->allocator);
    if (status == VFILE_OK && !join_regions(&m, copies))
        status = VF_NO_MEMORY(job->error);
    for (size_t i = 0; i < m.regions.count; i++)
        vf_array_free(&((vf_bps_region *)m.regions.items)[i].copies, &job->allocator);
    vf_array_free(&m.regions, &job->allocator);
    return status;
}
