/* A suffix trie in a hash table, with one slot for each suffix.
 *
 * A suffix is first looked up by its key, which gives the earliest suffix with that key. Where the
 * two differ, the triple (that suffix, the length in common, the next byte) gives the earliest that
 * has more in common, and so on. The last one found is the longest match, and the empty slot after
 * it takes the new suffix. Being the earliest, the match is seldom a copy itself, so chains of
 * copies stay shallow.
 *
 * Each step waits for memory twice, so a batch of suffixes goes down the trie side by side. */
#include "diff/bps/suffix_trie.h"

#define BATCH 64 /* more than the misses that a processor can have in flight */
/* Bounds the work on runs and tables, where the trie is as deep as they are long. */
#define MOST_STEPS 24
/* A suffix is not entered if this many of its bytes are known to repeat earlier ones. */
#define LONG_MATCH 16U

typedef struct slot {
    uint32_t tag; /* 0 if the slot is empty */
    uint32_t position;
} slot;

/* A suffix on its way down. */
typedef struct descent {
    vf_bytes suffix;
    uint32_t position;
    uint32_t from, length; /* the best match so far */
    uint32_t candidate;
    uint64_t hash; /* of the next branch */
} descent;

typedef struct trie {
    const vf_bps_samples *samples;
    const vf_job *job;
    slot *slots;
    size_t slot_count;
    vf_trie_shard *shard;
    size_t skips_passed;
    vf_trie_gap repeat; /* the inside of the latest long match */
    descent batch[BATCH];
    size_t batch_size;
} trie;

static slot *home_of(const trie *t, uint64_t hash)
{
    return &t->slots[(hash >> 32) * t->slot_count >> 32];
}

static void aim(const trie *t, descent *d, uint64_t branch)
{
    d->hash = (branch ^ branch >> 29) * 0xD6E8FEB86659FD93U;
    vf_prefetch(home_of(t, d->hash));
}

static bool is_inside(vf_trie_gap gap, uint32_t position)
{
    return position > gap.after && position < gap.before;
}

/* Finds the next candidate. If there is none, it enters the suffix and returns false. */
static bool follow_branch(const trie *t, descent *d)
{
    uint32_t tag = (uint32_t)(d->hash >> 8) | 1;
    slot *at = home_of(t, d->hash);
    while (at->tag && at->tag != tag)
        at = at + 1 < t->slots + t->slot_count ? at + 1 : t->slots;
    if (!at->tag) {
        *at = (slot){tag, d->position};
        return false;
    }
    d->candidate = at->position;
    vf_prefetch(vf_bps_suffix(t->job, d->candidate).data);
    return true;
}

/* Compares with the candidate. Returns false if the descent ends here. */
static bool compare(trie *t, descent *d)
{
    if (is_inside(t->repeat, d->position)) {
        d->length = 0;
        return false;
    }
    vf_bytes other = vf_bps_suffix(t->job, d->candidate);
    size_t length =
        vf_common_prefix(d->suffix.data, other.data, vf_min_size(d->suffix.size, other.size));
    if (length <= d->length || d->candidate > d->position) /* two branches have one tag */
        return false;
    d->from = d->candidate;
    d->length = (uint32_t)length;
    if (length > LONG_MATCH && d->position + length - LONG_MATCH >= t->repeat.before)
        t->repeat = (vf_trie_gap){d->position, (uint32_t)(d->position + length - LONG_MATCH)};
    if (length == d->suffix.size)
        return false;
    aim(t, d, ((uint64_t)d->from << 32 | d->length) * 0x9E3779B97F4A7C15U + d->suffix.data[length]);
    return true;
}

static void descend(trie *t)
{
    descent *going[BATCH];
    size_t count = t->batch_size;
    for (size_t i = 0; i < count; i++) {
        descent *d = going[i] = &t->batch[i];
        aim(t, d, vf_bps_hash(d->suffix.data, t->samples->key_size));
    }
    for (size_t step = 0; count && step < MOST_STEPS; step++) {
        size_t found = 0;
        for (size_t i = 0; i < count; i++) {
            going[found] = going[i];
            found += follow_branch(t, going[i]);
        }
        count = 0;
        for (size_t i = 0; i < found; i++) {
            going[count] = going[i];
            count += compare(t, going[i]);
        }
    }
}

/* Whether the position before has been given this match already, or a longer one. */
static bool is_rest_of_another(const trie *t, const vf_bps_copy *match)
{
    return t->samples->spacing == 1 && match->end - match->start < LONG_MATCH && match->start &&
           match->from &&
           t->job->new.data[match->start - 1] ==
               vf_bps_file(t->job, match->side).data[match->from - 1];
}

/* Notes the inside of a long match, from as far back as it goes. Returns false without memory. */
static bool note_repeat(const trie *t, const descent *d)
{
    vf_array *repeats = &t->shard->repeats;
    uint32_t known =
        repeats->count ? ((vf_trie_gap *)repeats->items)[repeats->count - 1].before : 0;
    if (t->shard->skipped->count || d->length <= LONG_MATCH ||
        d->position + d->length - LONG_MATCH <= known)
        return true;
    uint32_t old_size = (uint32_t)t->job->old.size;
    uint32_t most = (uint32_t)vf_min(d->position - (d->position < old_size ? 0 : old_size),
                                     d->from - (d->from < old_size ? 0 : old_size));
    uint32_t behind =
        (uint32_t)vf_common_suffix(d->suffix.data, vf_bps_suffix(t->job, d->from).data,
                                   vf_min_size(d->position - vf_min(known, d->position), most));
    vf_trie_gap inside = {d->position - behind, d->position + d->length - LONG_MATCH};
    return vf_array_append(repeats, &t->job->allocator, &inside, 1, sizeof inside);
}

static bool run_batch(trie *t)
{
    uint32_t old_size = (uint32_t)t->job->old.size;
    vf_bps_copy found[BATCH];
    size_t count = 0;
    descend(t);
    for (const descent *d = t->batch; d < t->batch + t->batch_size; d++) {
        if (!note_repeat(t, d))
            return false;
        if (d->position < old_size || !d->length)
            continue;
        uint32_t start = d->position - old_size;
        found[count] =
            d->from < old_size
                ? (vf_bps_copy){start, start + d->length, d->from, VF_BPS_OLD}
                : (vf_bps_copy){start, start + d->length, d->from - old_size, VF_BPS_NEW};
        count += !is_rest_of_another(t, &found[count]);
    }
    t->batch_size = 0;
    return vf_array_append(&t->shard->matches, &t->job->allocator, found, count, sizeof *found);
}

/* Positions must come in order. */
static bool is_skipped(trie *t, uint32_t position)
{
    const vf_array *skipped = t->shard->skipped;
    const vf_trie_gap *gaps = skipped->items;
    while (t->skips_passed < skipped->count && gaps[t->skips_passed].before <= position)
        t->skips_passed++;
    return is_inside(t->repeat, position) ||
           (t->skips_passed < skipped->count && position > gaps[t->skips_passed].after);
}

static bool add_chunk(trie *t, const vf_bps_chunk *chunk)
{
    vf_bytes data = vf_bps_suffix(t->job, chunk->start);
    size_t shard = t->shard->number;
    for (size_t i = chunk->firsts[shard]; i < chunk->firsts[shard + 1]; i++) {
        uint32_t offset = chunk->offsets[i];
        if (is_skipped(t, chunk->start + offset))
            continue;
        vf_prefetch(data.data + offset);
        t->batch[t->batch_size++] = (descent){.suffix = {data.data + offset, data.size - offset},
                                              .position = chunk->start + offset};
        if (t->batch_size == BATCH && !run_batch(t))
            return false;
    }
    return true;
}

bool vf_find_longest_matches(const vf_bps_samples *samples, vf_trie_shard *shard, vf_array *table)
{
    const vf_bps_chunk *chunks = samples->chunks.items;
    trie t = {.samples = samples, .job = samples->job, .shard = shard};
    for (size_t i = 0; i < samples->chunks.count; i++)
        t.slot_count +=
            (size_t)(chunks[i].firsts[shard->number + 1] - chunks[i].firsts[shard->number]);
    t.slot_count += t.slot_count / 2 + 1;
    table->count = 0;
    t.slots = vf_array_extend(table, &t.job->allocator, t.slot_count, sizeof(slot));
    if (!t.slots)
        return false;
    memset(t.slots, 0, t.slot_count * sizeof(slot));
    for (size_t i = 0; i < samples->chunks.count; i++)
        if (!add_chunk(&t, &chunks[i]))
            return false;
    return run_batch(&t);
}
