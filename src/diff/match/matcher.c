/* Cuts the work into regions of fixed sizes, so that the result is the same on any number of
 * threads, and puts their matches together. */
#include "diff/match/matcher.h"

#include "diff/match/align.h"
#include "diff/match/anchors.h"

/* A region is one task. Anchors are found at the speed of memory, so theirs are large. An aligner
 * takes 16 bytes for each byte of its region, and loses a little at every cut. */
#define ANCHOR_REGION (8 * VF_MIB)
#define GAP_REGION (256 * VF_KIB)

/* Between anchors this long, edits are so sparse that a literal's command costs no more. */
#define LONG_ANCHOR (8 * VF_KIB)

/* The indexes take as many keys as the gaps can repay, between these bounds. A key takes 10 bytes
 * in the two, and 16 take about as long to insert as a byte of a gap does to align and compress. */
#define KEYS_PER_GAP_BYTE 16
#define LEAST_KEYS ((size_t)1 << 18)
#define USUAL_KEYS ((size_t)5 << 20)
#define MOST_USUAL_KEYS ((size_t)16 << 20)
#define WIDEST_USUAL_STRIDE 6 /* twice that misses enough short matches to cost text 1% */

/* A region is largely literal from one byte in eight on, and if a second search could save much. */
#define BYTES_FOR_A_LITERAL 8U
#define FEWEST_LITERALS 16384U

/* These add up to VF_MATCHING_SHARE. */
#define ANCHORING_SHARE 0.08
#define INDEXING_SHARE 0.1
#define ALIGNING_SHARE 0.45

typedef struct matching {
    vf_job *job;
    const vf_costs *costs;
    vf_array regions;
    vf_array anchors;
    size_t gap_bytes;
    vf_index indexes[VF_INDEX_COUNT];
    vf_aligner *aligners[VF_MOST_THREADS];
} matching;

/* Adds `whole` as regions of at most `size` bytes. */
static bool add_regions(matching *m, vf_region whole, size_t size)
{
    for (vf_region region = whole; region.start < whole.end; region.start = region.end) {
        region.end = region.start + vf_min_size(whole.end - region.start, size);
        if (!vf_array_append(&m->regions, &m->job->allocator, &region, 1, sizeof region))
            return false;
    }
    return true;
}

static void clear_regions_and_indexes(matching *m)
{
    const vfile_allocator *allocator = &m->job->allocator;
    for (size_t i = 0; i < m->regions.count; i++)
        vf_array_free(&((vf_region *)m->regions.items)[i].matches, allocator);
    vf_array_free(&m->regions, allocator);
    for (size_t i = 0; i < VF_INDEX_COUNT; i++) {
        vf_release(allocator, m->indexes[i].buckets);
        m->indexes[i].buckets = NULL;
    }
}

/* Merges the regions' matches with the anchors, if there are any yet. */
static bool gather(const matching *m, vf_array anchors, vf_array *out)
{
    const vf_region *regions = m->regions.items;
    const vf_match *anchor = anchors.items;
    bool ok = true;
    for (size_t i = 0; i <= m->regions.count; i++) {
        size_t start = i < m->regions.count ? regions[i].start : SIZE_MAX;
        for (; anchors.count && anchor->new_start < start; anchors.count--)
            ok = ok && vf_add_match(out, m->job, *anchor++);
        for (size_t j = 0; i < m->regions.count && j < regions[i].matches.count; j++)
            ok = ok && vf_add_match(out, m->job, ((const vf_match *)regions[i].matches.items)[j]);
    }
    return ok;
}

static bool anchor_region(void *context, size_t index, size_t thread)
{
    matching *m = context;
    (void)thread;
    return vf_find_anchors(m->job, &m->indexes[0], (vf_region *)m->regions.items + index);
}

static vfile_status find_anchors(matching *m)
{
    if (!vf_anchor_index_build(&m->indexes[0], m->job) ||
        !add_regions(m, (vf_region){.end = m->job->new.size}, ANCHOR_REGION))
        return VF_NO_MEMORY(m->job->error);
    VF_TRY(vf_run_stage(m->job, ANCHORING_SHARE, m->regions.count, anchor_region, m));
    bool gathered = gather(m, (vf_array){0}, &m->anchors);
    clear_regions_and_indexes(m);
    return gathered ? VFILE_OK : VF_NO_MEMORY(m->job->error);
}

static bool is_lone_edit(const matching *m, const vf_region *gap)
{
    return gap->end - gap->start <= m->costs->longest_lone_edit && gap->before && gap->after &&
           gap->before->length >= LONG_ANCHOR && gap->after->length >= LONG_ANCHOR;
}

static bool list_gaps(matching *m)
{
    const vf_match *anchors = m->anchors.items;
    for (size_t i = 0; i <= m->anchors.count; i++) {
        vf_region gap = {.before = i ? &anchors[i - 1] : NULL,
                         .after = i < m->anchors.count ? &anchors[i] : NULL};
        gap.start = gap.before ? vf_match_end(gap.before) : 0;
        gap.end = gap.after ? gap.after->new_start : m->job->new.size;
        if (is_lone_edit(m, &gap))
            continue;
        m->gap_bytes += gap.end - gap.start;
        if (!add_regions(m, gap, GAP_REGION))
            return false;
    }
    return true;
}

static bool build_index(void *context, size_t index, size_t thread)
{
    static const size_t key_sizes[VF_INDEX_COUNT] = {8, 24};
    matching *m = context;
    (void)thread;
    size_t most_keys =
        m->costs->most_keys
            ? m->costs->most_keys
            : (size_t)vf_max(USUAL_KEYS,
                             vf_min(m->job->old.size / WIDEST_USUAL_STRIDE, MOST_USUAL_KEYS));
    size_t keys =
        vf_min_size(vf_max((uint64_t)m->gap_bytes * KEYS_PER_GAP_BYTE, LEAST_KEYS), most_keys);
    /* An odd stride meets every field of a table whose records are aligned. */
    size_t stride = (m->job->old.size / keys + 1) | 1;
    return vf_index_build(&m->indexes[index], m->job, key_sizes[index],
                          index ? 2 * stride - 1 : stride);
}

static bool is_largely_literal(const vf_region *region)
{
    size_t size = region->end - region->start;
    size_t literals = size - vf_matched_size(&region->matches);
    return literals >= FEWEST_LITERALS && literals >= size / BYTES_FOR_A_LITERAL;
}

static bool align_region(void *context, size_t index, size_t thread)
{
    matching *m = context;
    vf_region *region = (vf_region *)m->regions.items + index;
    const uint8_t *bytes = m->job->new.data + region->start;
    if (region->end - region->start == GAP_REGION && memcmp(bytes, bytes + 1, GAP_REGION - 1) == 0)
        return true; /* no match could be cheaper than one byte repeated */
    if (!m->aligners[thread])
        m->aligners[thread] =
            vf_aligner_create(m->job, m->indexes, vf_min_size(m->gap_bytes, GAP_REGION));
    const vf_costs *costs = m->costs;
    if (costs->in_text && vf_is_text(bytes, region->end - region->start))
        costs = costs->in_text;
    if (!m->aligners[thread] || !vf_align(m->aligners[thread], costs, region))
        return false;
    return !costs->if_largely_literal || !is_largely_literal(region) ||
           vf_align(m->aligners[thread], costs->if_largely_literal, region);
}

static vfile_status find_all(matching *m, vf_array *matches)
{
    VF_TRY(find_anchors(m));
    if (!list_gaps(m))
        return VF_NO_MEMORY(m->job->error);
    VF_TRY(vf_run_stage(m->job, INDEXING_SHARE, m->gap_bytes ? VF_INDEX_COUNT : 0, build_index, m));
    VF_TRY(vf_run_stage(m->job, ALIGNING_SHARE, m->regions.count, align_region, m));
    return gather(m, m->anchors, matches) ? VFILE_OK : VF_NO_MEMORY(m->job->error);
}

vfile_status vf_find_matches(vf_job *job, const vf_costs *costs, vf_array *matches)
{
    matching m = {.job = job, .costs = costs};
    vfile_status status = job->old.size ? find_all(&m, matches) : VFILE_OK;
    clear_regions_and_indexes(&m);
    vf_array_free(&m.anchors, &job->allocator);
    for (size_t i = 0; i < VF_MOST_THREADS; i++)
        vf_release(&job->allocator, m.aligners[i]);
    return status;
}
