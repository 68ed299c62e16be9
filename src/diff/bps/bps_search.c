/* Goes through a region and offers two kinds of match: the longest ones, and those that cost least
 * because they lie near a cursor. */
#include "diff/bps/bps_search.h"

#include "diff/bps/bps_paths.h"

#define RESUME_SPAN 8U /* after a copy, where its continuation is looked for */

/* A copy this short pays only if its step fits in two bytes, which reach 8 KiB either way. */
#define RECENT_KEY 4U
#define RECENT_BITS 13U

/* The longest matches of a shard that are still to come. */
typedef struct queue {
    const vf_bps_copy *next, *end;
} queue;

typedef struct search {
    vf_bytes files[VF_BPS_SIDES];
    const uint8_t *new;
    uint32_t start, end;
    vf_bps_paths paths;
    queue queues[VF_BPS_SHARDS];
    uint32_t next_starts[VF_BPS_SHARDS]; /* of each queue, or UINT32_MAX */
    size_t first_queue;                  /* which has the least of those */
    /* The latest position of each short key among bytes that nothing else matched. */
    uint32_t recent[1U << RECENT_BITS];
} search;

/* How many bytes from `from` on may stand for those from `at` on. */
static inline size_t room_at(const search *s, vf_bps_side side, uint32_t from, uint32_t at)
{
    if (side == VF_BPS_NEW)
        return from < at ? s->end - at : 0;
    return from < s->files[side].size ? vf_min_size(s->files[side].size - from, s->end - at) : 0;
}

static void offer_whole(search *s, vf_bps_copy match)
{
    uint32_t behind =
        (uint32_t)vf_common_suffix(s->files[match.side].data + match.from, s->new + match.start,
                                   vf_min_size(match.from, match.start - s->start));
    match.start -= behind;
    match.from -= behind;
    vf_bps_offer(&s->paths, match);
}

/* Offers the match through `from` and `at`, if it has two bytes from there on. */
static inline bool try_match(search *s, vf_bps_side side, uint32_t from, uint32_t at)
{
    const uint8_t *file = s->files[side].data;
    size_t room = room_at(s, side, from, at);
    if (room < 2 || vf_le16(file + from) != vf_le16(s->new + at))
        return false;
    if (!vf_bps_is_open(&s->paths, side, from, at)) {
        uint32_t length = (uint32_t)vf_common_prefix(file + from, s->new + at, room);
        offer_whole(s, (vf_bps_copy){at, at + length, from, side});
    }
    return true;
}

/* Tries the first match at `shift` between two positions. */
static inline void try_shift(search *s, vf_bps_side side, uint32_t shift, uint32_t at, uint32_t end)
{
    while (at < end && !try_match(s, side, at + shift, at))
        at++;
}

/* Tries to go on from a path's latest copies, after some changed or inserted bytes. */
static inline void resume(search *s, const vf_bps_path *path, uint32_t at, uint32_t span)
{
    uint32_t end = at + (uint32_t)vf_min(span, s->end - at);
    try_shift(s, VF_BPS_OLD, 0, at, end);
    for (vf_bps_side side = VF_BPS_OLD; side < VF_BPS_SIDES; side++) {
        if (path->shifts[side])
            try_shift(s, side, path->shifts[side], at, end);
        (void)try_match(s, side, path->cursors[side], at);
    }
}

static void try_recent(search *s, uint32_t at)
{
    if (s->end - at < RECENT_KEY)
        return;
    uint32_t *latest = &s->recent[vf_hash_word(vf_le32(s->new + at), RECENT_BITS)];
    (void)try_match(s, VF_BPS_NEW, *latest, at);
    *latest = at;
}

static void note_next_start(search *s, size_t shard)
{
    const queue *q = &s->queues[shard];
    s->next_starts[shard] = q->next < q->end ? q->next->start : UINT32_MAX;
    if (q->next < q->end)
        vf_prefetch(s->files[q->next->side].data + q->next->from);
    uint64_t least = UINT64_MAX;
    for (size_t i = 0; i < VF_BPS_SHARDS; i++)
        least = vf_min(least, (uint64_t)s->next_starts[i] * VF_BPS_SHARDS + i);
    s->first_queue = (size_t)(least % VF_BPS_SHARDS);
}

/* Each queue begins with its last match that starts before the region, which may reach into it. */
static void start_queues(search *s, const vf_trie_shard *shards)
{
    for (size_t shard = 0; shard < VF_BPS_SHARDS; shard++) {
        const vf_bps_copy *matches = shards[shard].matches.items;
        size_t first = 0;
        for (size_t count = shards[shard].matches.count; count > 1; count -= count / 2)
            first += matches[first + count / 2].start < s->start ? count / 2 : 0;
        s->queues[shard] = (queue){matches + first, matches + shards[shard].matches.count};
        note_next_start(s, shard);
    }
}

static void offer_longest(search *s, uint32_t at)
{
    while (s->next_starts[s->first_queue] <= at) {
        vf_bps_copy match = *s->queues[s->first_queue].next++;
        note_next_start(s, s->first_queue);
        if (match.end <= at)
            continue;
        match = vf_bps_rest(match, at);
        match.end = (uint32_t)vf_min(match.end, s->end);
        if (!vf_bps_is_open(&s->paths, match.side, match.from, at))
            offer_whole(s, match);
    }
}

/* Returns the next position at which there is something to do. */
static uint32_t visit(search *s, uint32_t at)
{
    while (vf_bps_next_end(&s->paths) <= at) {
        const vf_bps_path *closed = vf_bps_close(&s->paths);
        if (closed)
            resume(s, closed, at, RESUME_SPAN);
    }
    offer_longest(s, at);
    if (vf_bps_is_covered(&s->paths, at))
        return (uint32_t)vf_min(s->next_starts[s->first_queue], vf_bps_next_end(&s->paths));
    resume(s, vf_bps_cheapest(&s->paths), at, 1);
    try_recent(s, at);
    return at + 1;
}

/* Returns where it stopped. */
static uint32_t scan(search *s, size_t most_steps)
{
    uint32_t at = s->start;
    for (; at < s->end && most_steps; most_steps--)
        at = visit(s, at);
    for (size_t i = 0; i < s->paths.open_count; i++)
        at = (uint32_t)vf_max(at, s->paths.open[i].match.end);
    return at;
}

bool vf_bps_search(const vf_job *job, const vf_trie_shard shards[VF_BPS_SHARDS],
                   vf_bps_region *region, size_t most_steps)
{
    search *s = vf_allocate_zeroed(&job->allocator, sizeof *s);
    if (!s)
        return false;
    s->files[VF_BPS_OLD] = job->old;
    s->files[VF_BPS_NEW] = job->new;
    s->new = job->new.data;
    s->start = region->start;
    s->end = region->end;
    bool ok = vf_bps_paths_start(&s->paths, s->start, &job->allocator);
    if (ok) {
        start_queues(s, shards);
        region->end = scan(s, most_steps);
        ok = vf_bps_paths_finish(&s->paths, region->end, &region->copies);
    }
    vf_array_free(&s->paths.closed, &job->allocator);
    vf_release(&job->allocator, s);
    return ok;
}
