/* A shortest-path search over the bytes of a region. At each byte the path is either literal or on
 * one of a few tracks, each a fixed shift into the old file. Look-ups in the indexes propose new
 * tracks wherever the best path is about to meet a difference. A match that costs more than it
 * saves is never on the shortest path, and each byte takes bounded work. */
#include "diff/match/align.h"

/* Tracks. Each costs time at every byte, and real files have few plausible ones at once. */
#define MOST_TRACKS 6
#define PATIENCE 2048U /* bytes for which one is kept after it last led: an inserted function */
#define LONG_RUN 3U    /* equal bytes that the leader takes without contest, for speed */

/* A proposed track is judged by the next three vectors of bytes. It needs as many more equal ones
 * than the leader as would pay for a command. */
#define PREVIEW 48U
#define LEAST_GAIN 12U
#define LONGEST_TIE 1024U   /* among places that all match so far, the longest up to this wins */
#define LONGEST_BACK 512U   /* a sparse index finds a match up to about this long after its start */
#define CROWDED_KEY 3U      /* places for a short key, at which the long one is tried too */
#define PREFETCH_DISTANCE 8 /* look-ups that hide one miss of the cache */

/* Every shift is tried this close to the last match, in either file: a few instructions or words.
 */
#define NEARBY 24U
#define NEARBY_PATIENCE 256U /* such a track is cheap to join, so it is kept for a few lines */
#define SURE_NEARBY_RUN 12U  /* equal bytes after which the indexes are not asked */

/* After this many literals, every second place is looked up, and then every fourth. */
#define SOME_LITERALS 256U
#define MANY_LITERALS 4096U

#define HISTORY_BITS 14 /* four bytes each, so about what a block holds */

/* Edits by words. A block's table has 255, so four times as many slots seldom collide. */
#define WORD_BITS 10
#define LARGEST_MOVE (1U << 23) /* of an address; a larger difference is taken for noise */
#define WHOLE_SHARE 65536U      /* the running average is in fixed point, over about 256 words */
#define SHARE_STEP 256U
#define LEAST_KNOWN_SHARE (WHOLE_SHARE * 58 / 100) /* at which a block is likely to use words */

#define UNREACHED (UINT32_MAX / 2)
#define LITERAL INT32_MIN /* as a shift */

typedef struct track {
    int32_t shift;
    uint32_t cost;  /* of the best path that ends on this track */
    uint32_t start; /* where that path joined it */
    uint32_t end;   /* where the old file runs out */
    uint32_t expires;
    uint32_t paid_until; /* the end of a word whose difference is paid for */
    uint32_t far_cost;   /* more, to join it from a shift that is far from its own */
    bool was_unequal;
} track;

/* The best path to a byte: its cost, and its last run of literals or of one match. */
typedef struct step {
    uint32_t cost;
    uint32_t start;
    int32_t shift;
    int32_t last_shift; /* of the last match on the path */
} step;

/* Positions count from the start of the region. */
struct vf_aligner {
    const vf_job *job;
    const vf_costs *costs;
    const vf_index *indexes;
    const uint8_t *new;
    size_t origin;
    uint32_t size;
    track tracks[MOST_TRACKS];
    size_t track_count;
    uint32_t next_nearby; /* the first positions that are still worth a look-up */
    uint32_t next_key;
    uint32_t words[1 << WORD_BITS];      /* recent differences on the best path, by their hash */
    uint32_t known_share;                /* a running average of how many of them were known */
    uint32_t history[1 << HISTORY_BITS]; /* the last four bytes, by their hash */
    step steps[];
};

vf_aligner *vf_aligner_create(const vf_job *job, const vf_index indexes[VF_INDEX_COUNT],
                              size_t longest)
{
    vf_aligner *a = vf_allocate(&job->allocator, sizeof *a + (longest + 1) * sizeof(step));
    if (a) {
        a->job = job;
        a->indexes = indexes;
    }
    return a;
}

static int64_t old_position(const vf_aligner *a, uint32_t at, int32_t shift)
{
    return (int64_t)(a->origin + at) + shift;
}

static const uint8_t *old_at(const vf_aligner *a, uint32_t at, int32_t shift)
{
    return a->job->old.data + old_position(a, at, shift);
}

/* How many bytes from `at` on lie in both files. */
static uint32_t room_at(const vf_aligner *a, uint32_t at, int32_t shift)
{
    uint64_t position = (uint64_t)old_position(a, at, shift);
    return position < a->job->old.size ? (uint32_t)vf_min(a->job->old.size - position, a->size - at)
                                       : 0;
}

static uint32_t equal_run(const vf_aligner *a, uint32_t at, int32_t shift, uint32_t most)
{
    uint32_t room = (uint32_t)vf_min(room_at(a, at, shift), most);
    return room ? (uint32_t)vf_common_prefix(old_at(a, at, shift), a->new + at, room) : 0;
}

/* Counts the equal bytes among the next PREVIEW. */
static uint32_t preview(const vf_aligner *a, uint32_t at, int32_t shift)
{
    uint32_t room = room_at(a, at, shift);
    const uint8_t *new = a->new + at;
    const uint8_t *old = room ? old_at(a, at, shift) : new;
    uint8_t equal = 0;
    if (room >= PREVIEW) /* a fixed count, which compilers turn into vector code */
        for (size_t i = 0; i < PREVIEW; i++)
            equal = (uint8_t)(equal + (old[i] == new[i]));
    else
        for (size_t i = 0; i < room; i++)
            equal = (uint8_t)(equal + (old[i] == new[i]));
    return equal;
}

static uint32_t cost_of_move(const vf_costs *costs, const track *t, int32_t last_shift)
{
    uint32_t move = (uint32_t)t->shift - (uint32_t)last_shift;
    uint32_t distance = move >> 31 ? 0 - move : move;
    uint32_t cost = costs->match + costs->shift_bit * vf_bit_length(distance);
    if (distance <= VF_FAR_MOVE)
        return cost;
    return cost +
           (distance > VF_REMOTE_MOVE && costs->remote_match ? costs->remote_match : t->far_cost);
}

/* Of the best path to `from`, and a match along the track from there. */
static uint32_t cost_to_join(const vf_costs *costs, const step *from, const track *t)
{
    return from->cost + cost_of_move(costs, t, from->last_shift);
}

static track *find_track(vf_aligner *a, int32_t shift)
{
    for (size_t i = 0; i < a->track_count; i++)
        if (a->tracks[i].shift == shift)
            return &a->tracks[i];
    return NULL;
}

/* Looks back for the best place to have joined the track. */
static void join_earlier(const vf_aligner *a, track *t, uint32_t at)
{
    const vf_costs *costs = a->costs;
    uint32_t most =
        (uint32_t)vf_min(vf_min(at, LONGEST_BACK), (uint64_t)old_position(a, at, t->shift));
    const uint8_t *old = old_at(a, at, t->shift);
    uint32_t hopeless = costs->match + costs->shift_bit * vf_bit_length(LARGEST_MOVE);
    uint32_t along = 0;
    bool was_unequal = false;
    int32_t last_shift = t->shift; /* it seldom changes, and pricing the move is slow */
    uint32_t move_cost = costs->match;
    for (uint32_t back = 1; back <= most; back++) {
        const step *from = &a->steps[at - back];
        if (from->last_shift != last_shift) {
            last_shift = from->last_shift;
            move_cost = cost_of_move(costs, t, last_shift);
        }
        bool is_unequal = *(old - back) != a->new[at - back];
        along += !is_unequal   ? costs->equal
                 : was_unequal ? costs->next_unequal
                               : costs->first_unequal;
        was_unequal = is_unequal;
        uint32_t cost = from->cost + move_cost + along;
        if (cost < t->cost) {
            t->cost = cost;
            t->start = at - back;
        } else if (cost > t->cost + hopeless) {
            break;
        }
    }
}

/* Takes the place of the track nearest its expiry if there is no other. */
static track *add_track(vf_aligner *a, uint32_t at, int32_t shift)
{
    uint32_t room = room_at(a, at, shift);
    if (room == 0 || find_track(a, shift))
        return NULL;
    track *t = &a->tracks[0];
    if (a->track_count < MOST_TRACKS)
        t = &a->tracks[a->track_count++];
    else
        for (size_t i = 1; i < MOST_TRACKS; i++)
            t = a->tracks[i].expires < t->expires ? &a->tracks[i] : t;
    bool is_at_home =
        vf_is_in_home(vf_home_of(a->job, a->origin + at), (uint64_t)old_position(a, at, shift));
    *t = (track){.shift = shift,
                 .start = at,
                 .end = at + room,
                 .expires = at + PREVIEW,
                 .far_cost = a->costs->far_match + (is_at_home ? 0 : a->costs->other_file)};
    t->cost = cost_to_join(a->costs, &a->steps[at], t);
    join_earlier(a, t, at);
    return t;
}

/* The indexes miss a short line or instruction that has only moved by a few bytes. */
static void propose_nearby(vf_aligner *a, uint32_t at, uint32_t to_beat)
{
    const step *here = &a->steps[at];
    uint64_t first = (uint64_t)old_position(a, at, here->last_shift) - NEARBY;
    if ((here->shift == LITERAL && at - here->start >= NEARBY) || a->size - at < 4 ||
        !vf_fits(first, 2 * NEARBY + 4, a->job->old.size))
        return;
    uint32_t key = vf_le32(a->new + at);
    const uint8_t *old = a->job->old.data + first;
    int32_t best = LITERAL;
    uint32_t most_equal = 0;
    uint32_t least_distance = 0;
    for (uint32_t i = 0; i < 2 * NEARBY; i++) {
        if (vf_le32(old + i) != key)
            continue;
        int32_t shift = here->last_shift - (int32_t)NEARBY + (int32_t)i;
        uint32_t distance = i < NEARBY ? NEARBY - i : i - NEARBY;
        uint32_t equal = preview(a, at, shift);
        if (equal > most_equal || (equal == most_equal && distance < least_distance)) {
            most_equal = equal;
            least_distance = distance;
            best = shift;
        }
    }
    if (most_equal <= to_beat)
        return;
    track *t = add_track(a, at, best);
    if (t)
        t->expires += NEARBY_PATIENCE;
    a->next_nearby = at + equal_run(a, at, best, PREVIEW);
    if (a->next_nearby > at + SURE_NEARBY_RUN)
        a->next_key = a->next_nearby;
}

static size_t look_up(const vf_aligner *a, const vf_index *index, uint32_t at, size_t *positions)
{
    size_t position = a->origin + at;
    if (vf_fits(position, PREFETCH_DISTANCE + index->key_size, a->job->new.size))
        vf_prefetch(vf_index_bucket(index, vf_index_hash(index, a->new + at + PREFETCH_DISTANCE)));
    return vf_fits(position, index->key_size, a->job->new.size)
               ? vf_index_find(index, a->new + at, positions)
               : 0;
}

static void propose_from_indexes(vf_aligner *a, uint32_t at, uint32_t to_beat)
{
    size_t position = a->origin + at;
    size_t candidates[VF_INDEX_COUNT * VF_BUCKET_SIZE];
    size_t count = look_up(a, &a->indexes[0], at, candidates);
    if (count >= CROWDED_KEY)
        count += look_up(a, &a->indexes[1], at, candidates + count);
    for (size_t i = 0; i < count; i++)
        vf_prefetch(a->job->old.data + candidates[i]);
    if (count == 0)
        return;

    /* The best at home is proposed, and the best elsewhere only if it is better. */
    vf_home home = vf_home_of(a->job, position);
    int32_t best[2] = {LITERAL, LITERAL};
    uint32_t most_equal[2] = {to_beat, to_beat};
    for (size_t i = 0; i < count; i++) {
        int32_t shift = (int32_t)((int64_t)candidates[i] - (int64_t)position);
        size_t is_away = !vf_is_in_home(home, candidates[i]);
        uint32_t equal = preview(a, at, shift);
        if (equal == PREVIEW)
            equal = equal_run(a, at, shift, LONGEST_TIE);
        if (equal > most_equal[is_away]) {
            most_equal[is_away] = equal;
            best[is_away] = shift;
        }
    }
    if (best[0] != LITERAL)
        (void)add_track(a, at, best[0]);
    if (most_equal[1] > most_equal[0])
        (void)add_track(a, at, best[1]);
}

static void propose_tracks(vf_aligner *a, uint32_t at)
{
    int32_t leader = a->steps[at].shift;
    uint32_t held = leader == LITERAL ? 0 : preview(a, at, leader);
    if (held + LEAST_GAIN >= PREVIEW)
        return;
    if (a->costs->shift_bit && at >= a->next_nearby)
        propose_nearby(a, at, held);
    if (at < a->next_key)
        return;
    propose_from_indexes(a, at, held + LEAST_GAIN);
    /* The longer nothing has matched, the less likely a short match is. */
    uint32_t unmatched = leader == LITERAL ? at - a->steps[at].start : 0;
    a->next_key = at + (unmatched < SOME_LITERALS ? 1 : unmatched < MANY_LITERALS ? 2 : 4);
}

/* A stand-in for what the codec would make of the byte. */
static uint32_t literal_cost(vf_aligner *a, uint32_t at)
{
    if (a->origin + at < 3)
        return a->costs->literal;
    uint32_t last_four = vf_le32(a->new + at - 3);
    uint32_t *seen = &a->history[vf_hash_word(last_four, HISTORY_BITS)];
    bool is_foreseen = *seen == last_four;
    *seen = last_four;
    return is_foreseen ? a->costs->foreseen_literal : a->costs->literal;
}

/* Where code has moved, the same few amounts are added to one address after another. */
static uint32_t unequal_cost(vf_aligner *a, track *t, uint32_t at, bool leads)
{
    const vf_costs *costs = a->costs;
    if (at < t->paid_until)
        return 0;
    if (t->was_unequal)
        return costs->next_unequal;
    if (!costs->known_word || t->end - at < 4)
        return costs->first_unequal;
    uint32_t word = vf_le32(a->new + at) - vf_le32(old_at(a, at, t->shift));
    uint32_t *seen = &a->words[vf_hash_word(word, WORD_BITS)];
    bool is_known = *seen == word && word + LARGEST_MOVE < 2 * LARGEST_MOVE;
    if (leads) {
        *seen = word;
        a->known_share += (is_known ? SHARE_STEP : 0) - a->known_share / (WHOLE_SHARE / SHARE_STEP);
    }
    if (!is_known || a->known_share < LEAST_KNOWN_SHARE)
        return costs->first_unequal;
    t->paid_until = at + 4;
    return costs->known_word;
}

/* Moves every path on by one byte. */
static void advance(vf_aligner *a, uint32_t at)
{
    const vf_costs *costs = a->costs;
    const step *here = &a->steps[at];
    step next = {here->cost + literal_cost(a, at), here->shift == LITERAL ? here->start : at,
                 LITERAL, here->last_shift};
    track *leader = NULL;
    for (size_t i = 0; i < a->track_count; i++) {
        track *t = &a->tracks[i];
        uint32_t joined = cost_to_join(costs, here, t);
        bool rejoins = t->cost > joined;
        if (at >= t->end || (rejoins && at >= t->expires)) {
            *t = a->tracks[--a->track_count];
            i--;
            continue;
        }
        bool is_unequal = *old_at(a, at, t->shift) != a->new[at];
        t->start = rejoins ? at : t->start;
        t->cost =
            (rejoins ? joined : t->cost) +
            (is_unequal ? unequal_cost(a, t, at, t->shift == here->last_shift) : costs->equal);
        t->was_unequal = is_unequal;
        if (t->cost <= next.cost) {
            next = (step){t->cost, t->start, t->shift, t->shift};
            leader = t;
        }
    }
    if (leader)
        leader->expires = at + PATIENCE;
    a->steps[at + 1] = next;
}

/* Lets the leader run over `length` equal bytes. A track stays in the race if it has them too. */
static void run_ahead(vf_aligner *a, uint32_t at, uint32_t length)
{
    step path = a->steps[at];
    uint32_t cost = a->costs->equal;
    for (size_t i = 0; i < a->track_count; i++) {
        track *t = &a->tracks[i];
        bool leads = t->shift == path.shift;
        bool keeps_up =
            leads || (t->cost < cost_to_join(a->costs, &path, t) && vf_fits(at, length, t->end) &&
                      vf_common_prefix(old_at(a, at, t->shift), a->new + at, length) == length);
        t->cost = keeps_up ? t->cost + length * cost : UNREACHED;
        t->expires = leads ? at + length + PATIENCE : t->expires;
        t->was_unequal = false;
    }
    for (uint32_t i = 1; i <= length; i++) {
        path.cost += cost;
        a->steps[at + i] = path;
    }
}

static void search(vf_aligner *a)
{
    for (uint32_t at = 0; at < a->size;) {
        int32_t leader = a->steps[at].shift;
        uint32_t run = leader == LITERAL ? 0 : equal_run(a, at, leader, a->size);
        if (run >= LONG_RUN) {
            run_ahead(a, at, run);
            at += run;
            continue;
        }
        if (run == 0)
            propose_tracks(a, at);
        advance(a, at++);
    }
}

/* The anchors on either side are matches already paid for. */
static void follow_anchors(vf_aligner *a, const vf_region *region)
{
    const vf_match *anchors[] = {region->before, region->after};
    for (size_t i = 0; i < VF_COUNT(anchors); i++) {
        track *t = add_track(a, 0, anchors[i] ? (int32_t)vf_match_shift(anchors[i]) : 0);
        if (t && i == 0 && anchors[i] && vf_match_end(anchors[i]) == region->start)
            t->cost = 0;
        if (t)
            t->expires = a->size;
    }
}

static step last_step(vf_aligner *a, const vf_region *region)
{
    step last = a->steps[a->size];
    const vf_match *after = region->after;
    const track *t = after && after->new_start == region->end
                         ? find_track(a, (int32_t)vf_match_shift(after))
                         : NULL;
    bool runs_into_anchor = t && t->end == a->size && t->cost < last.cost + a->costs->match;
    return runs_into_anchor ? (step){t->cost, t->start, t->shift, t->shift} : last;
}

static bool trace_back(vf_aligner *a, vf_region *region)
{
    step run = last_step(a, region);
    for (uint32_t end = a->size; end; end = run.start, run = a->steps[end]) {
        if (run.shift == LITERAL)
            continue;
        vf_match match = {(uint32_t)(a->origin + run.start),
                          (uint32_t)old_position(a, run.start, run.shift), end - run.start};
        if (!vf_array_append(&region->matches, &a->job->allocator, &match, 1, sizeof match))
            return false;
    }
    vf_match *matches = region->matches.items;
    for (size_t low = 0, high = region->matches.count; low + 1 < high; low++, high--) {
        vf_match swapped = matches[low];
        matches[low] = matches[high - 1];
        matches[high - 1] = swapped;
    }
    return true;
}

bool vf_align(vf_aligner *a, const vf_costs *costs, vf_region *region)
{
    a->origin = region->start;
    a->new = a->job->new.data + region->start;
    a->size = (uint32_t)(region->end - region->start);
    a->costs = costs;
    region->matches.count = 0;
    a->track_count = 0;
    a->next_nearby = a->next_key = 0;
    a->known_share = WHOLE_SHARE / 2;
    memset(a->words, 0, sizeof a->words);
    a->steps[0] =
        (step){0, 0, LITERAL, region->before ? (int32_t)vf_match_shift(region->before) : 0};
    /* Nothing may carry over, or the patch would depend on which thread had which region. */
    memset(a->history, 0, sizeof a->history);
    follow_anchors(a, region);
    search(a);
    return trace_back(a, region);
}
