#include "diff/vfp/repeats.h"

#include "diff/match/hash_index.h"
#include "format/vfp/vfp_layout.h"

/* A repeat much shorter than these two together could not repay its command. */
#define KEY_SIZE 16U
#define SAMPLING 4

/* The dense table has a slot for each place, up to 16 MiB. Beyond that it forgets, and holds about
 * the last 16 MiB of literals. */
#define LEAST_PLACE_BITS 10
#define MOST_PLACES ((size_t)1 << 22)
#define PLACES_FOR_A_MATCH 16 /* a guess at how many edits it has */

/* The sparse table takes a twelfth of a segment, and so holds about the last GiB of literals. A
 * repeat of 64 KiB has 128 places, so one of them mostly survives 4 GiB. */
#define FAR_SAMPLING 512
#define SEGMENT_FOR_A_FAR_PLACE 96
#define FAR_TAG_MASK (UINT64_MAX << 48)

/* An earlier segment is read a chunk at a time, which is about what one block of literals makes. */
#define CHUNK_SIZE (64 * VF_KIB)
#define SHORTEST_FAR_SOURCE 512 /* less would not repay a reader for decoding its block */
#define MOST_FAR_SOURCES ((size_t)1 << 20) /* 16 MiB of them */

/* Bounds on the work. Real files need a small part of either. */
#define COMPARISONS_FOR_EACH_BYTE 8
#define BYTES_FOR_EACH_CHUNK 4096

/* Noise passes for text at this length once in a thousand times. */
#define TEXT_SAMPLE 64

/* A repeat ends where it has fallen this many edits behind its best. */
#define PATIENCE 12

/* What repeated matches and edits cost as they were matched, in the units of vf_costs. The codec
 * does better on them than the matcher expects. */
#define MATCH_COST 240
#define FIRST_UNEQUAL_COST 64
#define NEXT_UNEQUAL_COST 24

/* Offsets in the result. */
typedef struct range {
    uint64_t start;
    uint64_t end;
} range;

static unsigned bits_for(uint64_t slots)
{
    unsigned bits = LEAST_PLACE_BITS;
    while ((uint64_t)1 << bits < slots)
        bits++;
    return bits;
}

static void fail_unless(vf_repeat_finder *finder, bool has_memory)
{
    if (!has_memory && finder->status == VFILE_OK)
        finder->status = VF_NO_MEMORY(finder->job->error);
}

void vf_repeats_begin(vf_repeat_finder *finder, uint64_t origin, const vf_array *matches)
{
    const vf_job *job = finder->job;
    finder->origin = origin;
    finder->matches = matches;
    finder->taken.count = finder->quiet_until = 0;
    finder->comparisons_left = (uint64_t)job->new.size *COMPARISONS_FOR_EACH_BYTE;
    finder->chunks_left = job->new.size / BYTES_FOR_EACH_CHUNK + 2;
    finder->tag_mask = (uint32_t)(UINT64_MAX << vf_bit_length((uint32_t)job->new.size));

    size_t literals = job->new.size - vf_matched_size(matches);
    /* Even one long match has an edit now and then. */
    size_t places =
        literals / SAMPLING + PLACES_FOR_A_MATCH * matches->count + job->new.size / VF_KIB;
    finder->place_bits = bits_for(vf_min(places, MOST_PLACES));
    finder->places = vf_allocate_zeroed(&job->allocator, sizeof(uint32_t) << finder->place_bits);
    if (!finder->far_places) {
        uint64_t later = vfile_size(job->result) - job->new.size;
        finder->far_bits =
            bits_for(vf_min(2 * (literals + later) / FAR_SAMPLING,
                            finder->settings->limits.segment / SEGMENT_FOR_A_FAR_PLACE));
        finder->far_places =
            vf_allocate_zeroed(&job->allocator, sizeof(uint64_t) << finder->far_bits);
    }
    fail_unless(finder, finder->places && finder->far_places);
}

/* The run of the segment that has no repeat, and `count` of them before it. A word that is edited
 * in a repeat may reach a little past it, so those bytes are left out too. */
static range run_after(const vf_repeat_finder *finder, size_t count)
{
    const vf_repeat_match *taken = finder->taken.items;
    uint64_t start = count ? taken[count - 1].end + VFP_WORD_SIZE - 1 : 0;
    uint64_t end = count < finder->taken.count ? taken[count].start : finder->job->new.size;
    return (range){finder->origin + start, finder->origin + end};
}

vfile_status vf_repeats_end(vf_repeat_finder *finder)
{
    const vf_job *job = finder->job;
    bool is_last = finder->origin + job->new.size == vfile_size(job->result);
    for (size_t i = 0; !is_last && i <= finder->taken.count; i++) {
        range run = run_after(finder, i);
        if (run.end >= run.start + SHORTEST_FAR_SOURCE && finder->sources.count < MOST_FAR_SOURCES)
            fail_unless(finder,
                        vf_array_append(&finder->sources, &job->allocator, &run, 1, sizeof run));
    }
    vf_release(&job->allocator, finder->places);
    vf_array_free(&finder->taken, &job->allocator);
    return finder->status;
}

void vf_repeat_finder_free(vf_repeat_finder *finder)
{
    const vfile_allocator *allocator = &finder->job->allocator;
    vf_release(allocator, finder->far_places);
    vf_release(allocator, finder->chunk);
    vf_array_free(&finder->sources, allocator);
}

/* The last run without repeats that starts by `offset`, or else the first. */
static range source_near(const vf_repeat_finder *finder, uint64_t offset)
{
    size_t number = 0;
    if (offset >= finder->origin) {
        const vf_repeat_match *taken = finder->taken.items;
        uint64_t position = offset - finder->origin;
        for (size_t count = finder->taken.count + 1; count > 1; count -= count / 2)
            number += taken[number + count / 2 - 1].start <= position ? count / 2 : 0;
        return run_after(finder, number);
    }
    const range *sources = finder->sources.items;
    for (size_t count = finder->sources.count; count > 1; count -= count / 2)
        number += sources[number + count / 2].start <= offset ? count / 2 : 0;
    return finder->sources.count ? sources[number] : (range){0};
}

/* Points at an earlier byte of the result, and narrows `around` to what is in memory with it. */
static const uint8_t *view_source(vf_repeat_finder *finder, uint64_t offset, range *around)
{
    const vf_job *job = finder->job;
    if (offset >= finder->origin)
        return job->new.data + (offset - finder->origin);
    if (offset - finder->chunk_start >= finder->chunk_size) {
        if (!finder->chunk)
            finder->chunk = vf_allocate(&job->allocator, CHUNK_SIZE);
        fail_unless(finder, finder->chunk != NULL);
        finder->chunk_start = offset - offset % CHUNK_SIZE;
        finder->chunk_size = vf_min_size(vfile_size(job->result) - finder->chunk_start, CHUNK_SIZE);
        finder->chunks_left -= finder->chunks_left > 0;
        if (finder->status == VFILE_OK &&
            vfile_read_at(job->result, finder->chunk, finder->chunk_size, finder->chunk_start) < 0)
            finder->status = vf_forward(job->error, vfile_last_error(job->result));
    }
    around->start = vf_max(around->start, finder->chunk_start);
    around->end = vf_min(around->end, finder->chunk_start + finder->chunk_size);
    return finder->status == VFILE_OK ? finder->chunk + (offset - finder->chunk_start) : NULL;
}

const uint8_t *vf_take_repeat(vf_repeat_finder *finder, const vf_repeat_match *repeat)
{
    finder->last_distance = repeat->distance;
    fail_unless(finder, vf_array_append(&finder->taken, &finder->job->allocator, repeat, 1,
                                        sizeof *repeat));
    const uint8_t *copied =
        view_source(finder, finder->origin + repeat->start - repeat->distance, &(range){0});
    return finder->status == VFILE_OK ? copied : NULL;
}

/* What new bytes [at, end) cost as they were matched. *match follows along. */
static int64_t matched_cost(const vf_repeat_finder *finder, const vf_repeat_rules *rules,
                            uint32_t at, uint32_t end, size_t *match)
{
    const vf_match *matches = finder->matches->items;
    const uint8_t *new = finder->job->new.data;
    int64_t cost = 0;
    while (at < end) {
        const vf_match *m = *match < finder->matches->count ? &matches[*match] : NULL;
        uint32_t literals_end = (uint32_t)vf_min(m ? m->new_start : end, end);
        if (at < literals_end) {
            cost += (int64_t)(literals_end - at) * rules->literal;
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
static void follow(vf_repeat_finder *finder, vf_repeat_match *repeat, const uint8_t *copied,
                   uint32_t limit, size_t match)
{
    const uint8_t *new = finder->job->new.data;
    const vf_costs *costs = &finder->settings->costs;
    int64_t gain = 0;
    int64_t best = 0;
    uint32_t at = repeat->start;
    while (at < limit && gain >= best - (int64_t)PATIENCE * costs->first_unequal) {
        uint32_t run =
            (uint32_t)vf_common_prefix(copied + (at - repeat->start), new + at, limit - at);
        gain += matched_cost(finder, repeat->rules, at, at + run, &match);
        at += run;
        if (gain > best) {
            best = gain;
            repeat->end = at;
        }
        if (at < limit) {
            gain += matched_cost(finder, repeat->rules, at, at + 1, &match) -
                    (run ? costs->first_unequal : costs->next_unequal);
            at++;
        }
    }
    repeat->gain = (uint32_t)vf_min((uint64_t)best, UINT32_MAX);
    finder->comparisons_left -= vf_min(at - repeat->start, finder->comparisons_left);
}

static void consider(vf_repeat_finder *finder, uint32_t at, uint64_t distance, uint32_t earliest,
                     size_t match, vf_repeat_match *best)
{
    const vf_bytes *new = &finder->job->new;
    uint64_t offset = finder->origin + at - distance;
    bool is_far = distance > at;
    if (distance == 0 || distance > finder->origin + at || !finder->comparisons_left ||
        (is_far ? !finder->chunks_left
                : vf_word(new->data + at) != vf_word(new->data + at - distance)))
        return;
    range source = source_near(finder, offset);
    if (offset < source.start || offset >= source.end)
        return;
    const uint8_t *copied = view_source(finder, offset, &source);
    if (!copied || source.end - offset < sizeof(uint64_t) ||
        vf_word(copied) != vf_word(new->data + at))
        return;
    uint32_t back = (uint32_t)vf_common_suffix(copied, new->data + at,
                                               vf_min_size(offset - source.start, at - earliest));
    bool is_text = vf_is_text(new->data + at, vf_min_size(new->size - at, TEXT_SAMPLE));
    vf_repeat_match repeat = {at - back, at - back, distance, 0,
                              is_text ? &finder->settings->text_repeats
                                      : &finder->settings->repeats};
    /* A repeat may not copy from itself. */
    uint64_t length = vf_min(source.end - (offset - back), distance);
    follow(finder, &repeat, copied - back, (uint32_t)vf_min(repeat.start + length, new->size),
           match);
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
    uint64_t lot = hash >> 32; /* its low bits choose no slot */
    if ((is_sampled && lot % SAMPLING) || finder->status != VFILE_OK)
        return false;
    uint32_t *place = &finder->places[hash >> (64 - finder->place_bits)];
    uint32_t tag = (uint32_t)(hash >> 8) & finder->tag_mask;
    uint64_t *far_place = &finder->far_places[hash >> (64 - finder->far_bits)];
    uint64_t far_tag = hash << 32 & FAR_TAG_MASK;
    uint64_t far_value = far_tag | ((finder->origin + at + 1) & ~FAR_TAG_MASK);
    bool is_far_place = lot % FAR_SAMPLING == 0;

    uint64_t distances[] = {finder->last_distance, 0, 0};
    if (*place && (*place & finder->tag_mask) == tag)
        distances[1] = at + 1 - (*place ^ tag);
    if (is_far_place && *far_place && (*far_place & FAR_TAG_MASK) == far_tag)
        distances[2] = far_value - *far_place;
    found->gain = 0;
    for (size_t i = 0; at >= finder->quiet_until && i < VF_COUNT(distances); i++)
        if (i == 0 || (distances[i] != distances[0] && distances[i] != distances[i - 1]))
            consider(finder, at, distances[i], earliest, match, found);
    /* A place that gave a repeat stays, since this one may become a copy and so be of no use. */
    if (!found->gain) {
        *place = tag | (at + 1);
        if (is_far_place)
            *far_place = far_value;
    }
    return found->gain != 0;
}
