/* The old file is sampled every 256 bytes and the new one every 7; the two
 * have no common factor, so any run of 256 * 7 bytes and a key has a pair of samples that meet. */
#include "diff/match/anchors.h"

#define KEY_SIZE ((size_t)32)
#define OLD_STRIDE 256
#define NEW_STRIDE 7
#define SHORTEST_ANCHOR 2048

bool vf_anchor_index_build(vf_index *index, const vf_job *job)
{
    return vf_index_build(index, job, KEY_SIZE, OLD_STRIDE);
}

/* The identical run through new byte `at` and old byte `old_at`, within new bytes [start, end). */
static vf_match run_through(const vf_job *job, size_t at, uint64_t old_at, size_t start, size_t end)
{
    if (!vf_fits(old_at, KEY_SIZE, job->old.size))
        return (vf_match){0};
    const uint8_t *old = job->old.data + old_at;
    const uint8_t *new = job->new.data + at;
    size_t ahead = vf_common_prefix(old, new, vf_min_size(job->old.size - old_at, end - at));
    if (ahead < KEY_SIZE)
        return (vf_match){0};
    size_t behind = vf_common_suffix(old, new, vf_min_size(old_at, at - start));
    return (vf_match){(uint32_t)(at - behind), (uint32_t)(old_at - behind),
                      (uint32_t)(behind + ahead)};
}

/* Away from its home, a run must be longer by a whole anchor. */
static uint32_t merit_of(const vf_job *job, const vf_match *run)
{
    bool is_at_home =
        run->length && vf_is_in_home(vf_home_of(job, run->new_start + run->length / 2),
                                     run->old_start + run->length / 2);
    return run->length + (is_at_home && run->length >= SHORTEST_ANCHOR ? SHORTEST_ANCHOR : 0);
}

bool vf_find_anchors(const vf_job *job, const vf_index *index, vf_region *region)
{
    size_t covered = region->start;
    int64_t shift = 0;
    for (size_t at = covered; at + KEY_SIZE <= region->end;) {
        vf_match best = run_through(job, at, (uint64_t)((int64_t)at + shift), covered, region->end);
        size_t positions[VF_BUCKET_SIZE];
        size_t count = vf_index_find(index, job->new.data + at, positions);
        for (size_t i = 0; i < count && vf_match_end(&best) < region->end; i++) {
            if ((int64_t)positions[i] - (int64_t)at == shift)
                continue;
            vf_match found = run_through(job, at, positions[i], covered, region->end);
            best = merit_of(job, &found) > merit_of(job, &best) ? found : best;
        }
        if (best.length >= SHORTEST_ANCHOR) {
            if (!vf_add_match(&region->matches, job, best))
                return false;
            at = covered = vf_match_end(&best);
            shift = vf_match_shift(&best);
        } else {
            /* Passing over a short run keeps the work linear; whole strides keep the samples. */
            size_t ahead = best.length ? vf_match_end(&best) - at : 0;
            at += (ahead / NEW_STRIDE + 1) * NEW_STRIDE;
        }
    }
    return true;
}
