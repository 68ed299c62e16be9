/* Tokens take more room than the bits that they stand for, and more time to read. They pay only
 * where they recur, so the choice goes by samples of them:
 *
 * 1. Cut the result's streams into pieces, and sample their tokens.
 * 2. Do the same to the original. Keep the pieces that share samples with the result, unless the
 *    result has their very bytes.
 * 3. Keep the pieces of the result that changed, and share enough samples with the kept ones or
 *    with one another.
 *
 * The pieces of one block need its header, so they are kept or dropped as a group. */
#include "diff/deflate/streams.h"

#include "diff/deflate/cutter.h"
#include "diff/deflate/key_set.h"
#include "digest/xxh64.h"

#define SHORTEST_STREAM 64      /* below this, the two records cost what tokens could save */
#define MOST_PIECES (1U << 20)  /* of each file: about 10 GB of streams, in 72 MiB */
#define MOST_SAMPLES (2U << 20) /* likewise, in 32 MiB and a set of 64 */
#define LEAST_SPACING_BITS 4    /* a sample for 16 tokens, so that a small member has several */
#define HASH_SHIFT 5            /* so that a sample stands for 13 tokens, about 60 bytes of text */
/* New tokens compress to about 1.15 times their bits, so that share of them must recur. */
#define NEW_SHARE 8
/* An old piece costs only its record, but a stray sample would bring in whole files. */
#define OLD_SHARE 64

typedef struct group {
    uint64_t hash; /* of its bytes */
    uint32_t piece_count;
    uint32_t sample_count;
} group;

/* What was found in one file. The pieces and samples lie in the order of their groups. */
typedef struct inventory {
    vf_job *job;
    unsigned spacing_bits;
    vf_array *pieces;
    vf_array groups;
    vf_array samples; /* of uint64_t */
    bool is_full;
} inventory;

/* Where a group's items start in the three arrays. */
typedef struct position {
    size_t piece;
    size_t group;
    size_t sample;
} position;

/* The hash leaves distances out, since an insertion changes all that reach across it. The least
 * hash is always a sample, so that no piece is without one. */
static bool take_samples(inventory *found, const uint8_t *tokens, size_t size)
{
    const vfile_allocator *allocator = &found->job->allocator;
    size_t most = 2 + (size >> found->spacing_bits); /* which only repeating tokens reach */
    if (found->samples.count >= MOST_SAMPLES)
        most = 1;
    uint64_t *samples = vf_array_extend(&found->samples, allocator, most, sizeof *samples);
    if (!samples)
        return false;
    uint64_t highest = UINT64_MAX >> found->spacing_bits;
    uint64_t least = UINT64_MAX;
    size_t count = 0;
    uint64_t state = 0;
    for (size_t at = 0; at < size;) {
        size_t is_long = tokens[at] == VF_ESCAPE;
        at += 1 + is_long * (VF_TOKEN_SIZE - 1); /* it may end in the margin */
        state = (state << HASH_SHIFT) + (tokens[at - 1] + (is_long << 8) + 1) * 0xD6E8FEB86659FD93U;
        least = vf_min(least, state);
        samples[count] = state;
        count += state <= highest && count + 1 < most;
    }
    if (count == 0)
        samples[count++] = least;
    found->samples.count -= most - count;
    return true;
}

static vfile_status take_piece(void *context, const vf_piece *piece, const uint8_t *bytes,
                               const uint8_t *tokens)
{
    inventory *found = context;
    vf_job *job = found->job;
    size_t sample_count = found->samples.count;
    found->is_full |= found->pieces->count == MOST_PIECES;
    if (found->is_full)
        return VFILE_OK;
    if ((!piece->back &&
         !vf_array_append(&found->groups, &job->allocator, &(group){0}, 1, sizeof(group))) ||
        !vf_array_append(found->pieces, &job->allocator, piece, 1, sizeof *piece) ||
        !take_samples(found, tokens, piece->size[VF_AS_TOKENS]))
        return VF_NO_MEMORY(job->error);
    group *last = (group *)found->groups.items + found->groups.count - 1;
    last->hash = vf_xxh64(last->hash, bytes, piece->size[VF_AS_BYTES]);
    last->piece_count++;
    last->sample_count += (uint32_t)(found->samples.count - sample_count);
    return VFILE_OK;
}

static void move_past(position *at, const group *passed)
{
    at->piece += passed->piece_count;
    at->group++;
    at->sample += passed->sample_count;
}

/* Tells whether to keep a group. */
typedef bool group_test(vf_key_set *keys, const group *judged, const uint64_t *samples);

/* Drops the groups and samples from `at` on, and those of their pieces that fail the test. */
static void keep_pieces(inventory *found, position at, vf_key_set *keys, group_test *test)
{
    vf_piece *pieces = found->pieces->items;
    const group *groups = found->groups.items;
    size_t group_count = found->groups.count;
    found->pieces->count = at.piece;
    found->groups.count = at.group;
    found->samples.count = at.sample;
    for (; test && at.group < group_count; move_past(&at, &groups[at.group])) {
        const group *judged = &groups[at.group];
        if (!test(keys, judged, (const uint64_t *)found->samples.items + at.sample))
            continue;
        memmove(pieces + found->pieces->count, pieces + at.piece,
                judged->piece_count * sizeof *pieces);
        found->pieces->count += judged->piece_count;
    }
}

/* Marks what the group has of the result's keys. */
static bool is_useful_source(vf_key_set *keys, const group *old, const uint64_t *samples)
{
    vf_key *twin = vf_key_slot(keys, old->hash);
    if (twin->hash) {
        twin->is_shared = true;
        return false;
    }
    size_t shared = 0;
    for (size_t i = 0; i < old->sample_count && shared * OLD_SHARE < old->sample_count; i++)
        shared += vf_key_slot(keys, samples[i])->hash != 0;
    if (shared * OLD_SHARE < old->sample_count)
        return false;
    for (size_t i = 0; i < old->sample_count; i++)
        vf_key_slot(keys, samples[i])->is_shared = true;
    return true;
}

static bool is_unchanged(const vf_key_set *keys, const group *new)
{
    return vf_key_slot(keys, new->hash)->is_shared;
}

static bool pays(vf_key_set *keys, const group *new, const uint64_t *samples)
{
    if (is_unchanged(keys, new))
        return false;
    size_t shared = 0;
    for (size_t i = 0; i < new->sample_count; i++)
        shared += vf_key_slot(keys, samples[i])->is_shared;
    return shared * NEW_SHARE >= new->sample_count;
}

/* Marks the samples that two changed groups have. Equal groups do not count, since they are stored
 * once as they are. */
static void mark_repeats(const inventory *new, vf_key_set *keys)
{
    const group *groups = new->groups.items;
    const uint64_t *samples = new->samples.items;
    for (position at = {0}; at.group < new->groups.count; move_past(&at, &groups[at.group])) {
        const group *own = &groups[at.group];
        for (size_t i = is_unchanged(keys, own) ? 0 : own->sample_count; i; i--) {
            vf_key *key = vf_key_slot(keys, samples[at.sample + i - 1]);
            if (key->owner && groups[key->owner - 1].hash != own->hash)
                key->is_shared = true;
            key->owner = (uint32_t)at.group + 1;
        }
    }
}

static vfile_status take_streams(inventory *found, vf_finder *finder, vf_cutter *cutter,
                                 vf_key_set *keys)
{
    vf_job *job = found->job;
    double total = (double)vfile_size(job->original) + (double)vfile_size(job->result);
    for (vf_candidate stream; !found->is_full;) {
        uint64_t searched = finder->next;
        position start = {found->pieces->count, found->groups.count, found->samples.count};
        bool is_sound;
        VF_TRY(vf_find_stream(finder, &stream));
        if (!stream.start.offset)
            break;
        VF_TRY(vf_cut_stream(cutter, stream.start, &(vf_piece_sink){take_piece, found}, &is_sound));
        if (!is_sound || finder->next - stream.start.offset < SHORTEST_STREAM)
            keep_pieces(found, start, NULL, NULL);
        else if (keys)
            keep_pieces(found, start, keys, is_useful_source);
        VF_TRY(vf_advance_progress(job, (double)(finder->next - searched) / total));
    }
    return VFILE_OK;
}

/* The original is judged as it goes, against the result's `keys`. */
static vfile_status take_inventory(inventory *found, vfile *file, vf_key_set *keys)
{
    vf_job *job = found->job;
    vf_finder finder = {.job = job, .file = file};
    vf_cutter *cutter = vf_cutter_create(&finder, keys == NULL);
    vfile_status status =
        cutter ? take_streams(found, &finder, cutter, keys) : VF_NO_MEMORY(job->error);
    vf_release(&job->allocator, cutter);
    vf_finder_free(&finder);
    return status;
}

static vfile_status choose(inventory *old, inventory *new, vf_key_set *keys)
{
    vf_job *job = new->job;
    VF_TRY(take_inventory(new, job->result, NULL));
    if (new->groups.count == 0)
        return VFILE_OK;
    if (!vf_key_set_start(keys, &job->allocator, new->groups.count + new->samples.count))
        return VF_NO_MEMORY(job->error);
    for (size_t i = 0; i < new->groups.count; i++)
        vf_add_key(keys, ((const group *)new->groups.items)[i].hash);
    for (size_t i = 0; i < new->samples.count; i++)
        vf_add_key(keys, ((const uint64_t *)new->samples.items)[i]);

    VF_TRY(take_inventory(old, job->original, keys));
    mark_repeats(new, keys);
    keep_pieces(new, (position){0}, keys, pays);
    if (new->pieces->count == 0)
        old->pieces->count = 0;
    return VFILE_OK;
}

vfile_status vf_choose_pieces(vf_job *job, vf_array *old_pieces, vf_array *new_pieces)
{
    unsigned spacing_bits =
        LEAST_SPACING_BITS; /* a token takes about a byte of a stream, or more */
    while (vfile_size(job->result) >> spacing_bits > MOST_SAMPLES)
        spacing_bits++;
    inventory found[] = {{job, spacing_bits, .pieces = old_pieces},
                         {job, spacing_bits, .pieces = new_pieces}};
    vf_key_set keys = {0};
    vfile_status status = choose(&found[0], &found[1], &keys);
    vf_release(&job->allocator, keys.slots);
    for (size_t i = 0; i < VF_COUNT(found); i++) {
        vf_array_free(&found[i].groups, &job->allocator);
        vf_array_free(&found[i].samples, &job->allocator);
    }
    return status;
}

/* ---- Whether any stream changed ---- */

static vfile_status sum_piece(void *state, const vf_piece *piece, const uint8_t *bytes,
                              const uint8_t *tokens)
{
    (void)tokens;
    vf_xxh64_add(state, bytes, piece->size[VF_AS_BYTES]);
    return VFILE_OK;
}

/* Sums nothing if the stream proves unsound. */
static vfile_status sum_stream(vf_finder *finder, vf_cutter *cutter, const vf_candidate *stream,
                               vf_xxh64_state *sum)
{
    bool is_sound = true;
    vf_xxh64_start(sum, 0);
    if (!stream->stated_size ||
        !vf_fits(stream->start.offset, stream->stated_size, vfile_size(finder->file))) {
        VF_TRY(vf_cut_stream(cutter, stream->start, &(vf_piece_sink){sum_piece, sum}, &is_sound));
    } else {
        finder->next = stream->start.offset + stream->stated_size;
        for (vf_bytes bytes; sum->length < stream->stated_size;) {
            VF_TRY(vf_finder_bytes(finder, stream->start.offset + sum->length, &bytes));
            vf_xxh64_add(sum, bytes.data,
                         vf_min_size(stream->stated_size - sum->length, bytes.size));
        }
    }
    if (!is_sound)
        vf_xxh64_start(sum, 0);
    return VFILE_OK;
}

static vfile_status list_sums(vf_job *job, vfile *file, vf_array *sums)
{
    vf_finder finder = {.job = job, .file = file};
    vf_cutter *cutter = vf_cutter_create(&finder, false);
    vfile_status status = cutter ? VFILE_OK : VF_NO_MEMORY(job->error);
    for (vf_candidate stream; status == VFILE_OK && sums->count < MOST_PIECES;) {
        vf_xxh64_state state;
        status = vf_find_stream(&finder, &stream);
        if (status != VFILE_OK || !stream.start.offset)
            break;
        status = sum_stream(&finder, cutter, &stream, &state);
        uint64_t sum = vf_xxh64_end(&state);
        if (status == VFILE_OK && state.length >= SHORTEST_STREAM &&
            !vf_array_append(sums, &job->allocator, &sum, 1, sizeof sum))
            status = VF_NO_MEMORY(job->error);
    }
    vf_release(&job->allocator, cutter);
    vf_finder_free(&finder);
    return status;
}

static vfile_status find_stranger(vf_job *job, const vf_array *sums, const vf_array *known,
                                  bool *has_one)
{
    vf_key_set keys;
    if (!vf_key_set_start(&keys, &job->allocator, known->count))
        return VF_NO_MEMORY(job->error);
    for (size_t i = 0; i < known->count; i++)
        vf_add_key(&keys, ((const uint64_t *)known->items)[i]);
    *has_one = false;
    for (size_t i = 0; i < sums->count; i++)
        *has_one |= !vf_key_slot(&keys, ((const uint64_t *)sums->items)[i])->hash;
    vf_release(&job->allocator, keys.slots);
    return VFILE_OK;
}

vfile_status vf_streams_changed(vf_job *job, bool *changed)
{
    vf_array old = {0};
    vf_array new = {0};
    *changed = false;
    vfile_status status = list_sums(job, job->result, &new);
    if (status == VFILE_OK && new.count)
        status = list_sums(job, job->original, &old);
    if (status == VFILE_OK)
        status = find_stranger(job, &new, &old, changed);
    if (status == VFILE_OK && *changed)
        status = find_stranger(job, &old, &new, changed);
    vf_array_free(&old, &job->allocator);
    vf_array_free(&new, &job->allocator);
    return status;
}
