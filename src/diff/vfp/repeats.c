#include "diff/vfp/repeats.h"

#include "diff/match/hash_index.h"
#include "format/vfp/vfp_layout.h"

#define KEY_SIZE 16U
#define SAMPLING 4
#define LEAST_PLACE_BITS 10
#define MOST_PLACE_BITS 22
#define COMPARISONS_FOR_EACH_BYTE 8

/* A repeat ends where it has fallen this many edits behind its best. */
#define PATIENCE 12

/* What repeated bytes cost as they were matched, in the units of vf_costs. The codec does better on
 * them than the matcher expects. */
#define LITERAL_COST 28
#define MATCH_COST 240
#define FIRST_UNEQUAL_COST 64
#define NEXT_UNEQUAL_COST 24

bool vf_repeat_finder_start(vf_repeat_finder *finder, const vf_job *job, const vf_costs *costs,
                            const vf_array *matches)
{
    *finder = (vf_repeat_finder){job,
                                 costs,
                                 matches,
                                 .place_bits = LEAST_PLACE_BITS,
                                 .tag_mask = UINT32_MAX,
                                 .allowance = (uint64_t)job->new.size *COMPARISONS_FOR_EACH_BYTE};
    size_t literals = job->new.size;
    for (size_t i = 0; i < matches->count; i++)
        literals -= ((const vf_match *)matches->items)[i].length;
    size_t places = literals / SAMPLING + 16 * matches->count + job->new.size / 1024;
    while (finder->place_bits < MOST_PLACE_BITS && (size_t)1 << finder->place_bits < places)
        finder->place_bits++;
    while (job->new.size & finder->tag_mask)
        finder->tag_mask <<= 1;
    finder->places = vf_allocate_zeroed(&job->allocator, sizeof(uint32_t) << finder->place_bits);
    return finder->places != NULL;
}

void vf_repeat_finder_free(vf_repeat_finder *finder)
{
    vf_release(&finder->job->allocator, finder->places);
    vf_array_free(&finder->taken, &finder->job->allocator);
}

bool vf_take_repeat(vf_repeat_finder *finder, const vf_repeat_match *repeat)
{
    finder->last_distance = repeat->distance;
    return vf_array_append(&finder->taken, &finder->job->allocator, repeat, 1, sizeof *repeat);
}

/* Stores the stretch without repeats around `position`. A word that is edited in a repeat may reach
 * a little past it, so those bytes are left out too. */
static bool find_plain_stretch(const vf_repeat_finder *finder, uint32_t position, uint32_t *start,
                               uint32_t *end)
{
    const vf_repeat_match *taken = finder->taken.items;
    size_t before = 0;
    for (size_t count = finder->taken.count + 1; count > 1; count -= count / 2)
        before += taken[before + count / 2 - 1].start <= position ? count / 2 : 0;
    *start = before ? taken[before - 1].end + VFP_WORD_SIZE - 1 : 0;
    *end = before < finder->taken.count ? taken[before].start : UINT32_MAX;
    return position >= *start;
}

/* What new bytes [at, end) cost as they were matched. *match follows along. */
static int64_t matched_cost(const vf_repeat_finder *finder, uint32_t at, uint32_t end,
                            size_t *match)
{
    const vf_match *matches = finder->matches->items;
    const uint8_t *new = finder->job->new.data;
    int64_t cost = 0;
    while (at < end) {
        const vf_match *m = *match < finder->matches->count ? &matches[*match] : NULL;
        uint32_t literals_end = (uint32_t)vf_min(m ? m->new_start : end, end);
        if (at < literals_end) {
            cost += (int64_t)(literals_end - at) * LITERAL_COST;
            at = literals_end;
            continue;
        }
        const uint8_t *old = finder->job->old.data + m->old_start;
        uint32_t stop = (uint32_t)vf_min(vf_match_end(m), end);
        cost += at == m->new_start ? MATCH_COST : 0;
        while (at < stop) {
            uint32_t run =
                (uint32_t)vf_common_prefix(old + (at - m->new_start), new + at, stop - at);
            at += run;
            if (at < stop) {
                cost += run ? FIRST_UNEQUAL_COST : NEXT_UNEQUAL_COST;
                at++;
            }
        }
        *match += at == vf_match_end(m);
    }
    return cost;
}

/* Follows the copy, through unequal bytes too, to where it has gained the most. */
static void follow(vf_repeat_finder *finder, vf_repeat_match *repeat, uint32_t limit, size_t match)
{
    const uint8_t *new = finder->job->new.data;
    const vf_costs *costs = finder->costs;
    int64_t gain = 0;
    int64_t best = 0;
    uint32_t at = repeat->start;
    while (at < limit && gain >= best - (int64_t)PATIENCE * costs->first_unequal) {
        uint32_t run =
            (uint32_t)vf_common_prefix(new + at - repeat->distance, new + at, limit - at);
        gain += matched_cost(finder, at, at + run, &match);
        at += run;
        if (gain > best) {
            best = gain;
            repeat->end = at;
        }
        if (at < limit) {
            gain += matched_cost(finder, at, at + 1, &match) -
                    (run ? costs->first_unequal : costs->next_unequal);
            at++;
        }
    }
    repeat->gain = (uint32_t)vf_min((uint64_t)best, UINT32_MAX);
    finder->allowance -= vf_min(at - repeat->start, finder->allowance);
}

static void consider(vf_repeat_finder *finder, uint32_t at, uint32_t distance, uint32_t earliest,
                     size_t match, vf_repeat_match *best)
{
    const uint8_t *new = finder->job->new.data;
    uint32_t plain_start;
    uint32_t plain_end;
    if (distance == 0 || distance > at || !finder->allowance ||
        vf_word(new + at) != vf_word(new + at - distance) ||
        !find_plain_stretch(finder, at - distance, &plain_start, &plain_end))
        return;
    uint32_t back = (uint32_t)vf_common_suffix(
        new + at - distance, new + at, vf_min_size(at - distance - plain_start, at - earliest));
    vf_repeat_match repeat = {at - back, at - back, distance, 0};
    uint64_t limit = (uint64_t)vf_min(plain_end, repeat.start) + distance;
    follow(finder, &repeat, (uint32_t)vf_min(limit, finder->job->new.size), match);
    if (repeat.gain > best->gain)
        *best = repeat;
}

bool vf_find_repeat(vf_repeat_finder *finder, uint32_t at, uint32_t earliest, size_t match,
                    bool is_sampled, vf_repeat_match *found)
{
    const vf_bytes *new = &finder->job->new;
    if (new->size - at < KEY_SIZE)
        return false;
    uint64_t hash = vf_hash_key(new->data + at, KEY_SIZE);
    if (is_sampled && (hash >> 40) % SAMPLING)
        return false;
    uint32_t *place = &finder->places[hash >> (64 - finder->place_bits)];
    uint32_t tag = (uint32_t)(hash >> 8) & finder->tag_mask;
    uint32_t distance = *place && (*place & finder->tag_mask) == tag ? at + 1 - (*place ^ tag) : 0;
    found->gain = 0;
    if (at >= finder->quiet_until) {
        consider(finder, at, finder->last_distance, earliest, match, found);
        if (distance != finder->last_distance)
            consider(finder, at, distance, earliest, match, found);
    }
    /* A place that gave a repeat stays, since this one may become a copy and so be of no use. */
    if (!found->gain)
        *place = tag | (at + 1);
    return found->gain != 0;
}
