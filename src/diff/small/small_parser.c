/* The search runs over a window of positions. A few paths may arrive at each, with different
 * shifts. Every path carries all that a reader would know, so a token's price is exact. */
#include "diff/small/small_parser.h"

#define WINDOW 4096U /* ending a search early loses a few bits, so a longer one gains nothing */
#define ARRIVALS 3U  /* one costs 4% of size on firmware, and six gain nothing */
/* A path is dropped if it costs this much more than the best one here, or than one further on. */
#define SPREAD_HERE (24 * VF_SMALL_BIT_PRICE)
#define SPREAD_AHEAD (8 * VF_SMALL_BIT_PRICE)

#define NEARBY 32U           /* shifts on each side of the current one that are all tried */
#define KEY_SIZE 4U          /* a shorter match from far away costs more than its literals */
#define CHAIN_DEPTH 24       /* four times as many gain under 1% */
#define MOST_KEYS (1U << 24) /* which bounds the index at 128 MiB */
#define LONGEST_REPEAT 1024U /* well under the steps that a block may take */
#define UNREACHED UINT32_MAX

typedef struct arrival {
    uint32_t price;
    uint32_t from; /* the arrival before it on its path */
    uint32_t shift;
    small_token token;
} arrival;

struct small_parser {
    const vf_job *job;
    const vf_array *matches;
    const small_model *model;

    /* Chains of the places in the old file whose keys hash alike. Each link is a place + 1. */
    uint32_t *heads;
    uint32_t *links;
    uint32_t hash_bits;
    uint32_t stride; /* between places */

    uint32_t start; /* of the window */
    uint32_t end;
    arrival *arrivals;   /* ARRIVALS for each position */
    small_state *states; /* after each of those, once it has been expanded */
    uint32_t *ahead;     /* for each position, the least price of a path that leaps over it */
};

static uint32_t hash_of(const small_parser *p, const uint8_t *key)
{
    return vf_le32(key) * 2654435761U >> (32 - p->hash_bits);
}

/* How many bytes from `at` on, up to `end`, lie in the old file at this shift. */
static uint32_t room_at(const small_parser *p, uint32_t at, uint32_t shift, uint32_t end)
{
    uint32_t source = at + shift;
    return source < p->job->old.size ? (uint32_t)vf_min(p->job->old.size - source, end - at) : 0;
}

static uint32_t equal_run(const small_parser *p, uint32_t at, uint32_t shift, uint32_t end)
{
    uint32_t room = room_at(p, at, shift, end);
    if (room == 0 || p->job->old.data[at + shift] != p->job->new.data[at])
        return 0;
    return (uint32_t)vf_common_prefix(p->job->old.data + (at + shift), p->job->new.data + at, room);
}

static uint32_t fill_run(const small_parser *p, uint32_t at, uint8_t byte, uint32_t end)
{
    const uint8_t *new = p->job->new.data + at;
    return at < end && *new == byte ? 1 + (uint32_t)vf_common_prefix(new, new + 1, end - at - 1)
                                    : 0;
}

/* Extends the path to arrival `from` by a token, and keeps that if it is among the best. */
static void offer(small_parser *p, uint32_t from, small_token token)
{
    const small_state *state = &p->states[from];
    uint32_t price = p->arrivals[from].price + vf_small_price(p->model, state, token);
    uint32_t shift = token.kind == SMALL_COPY ? token.value : vf_small_shift(&state->context);
    uint32_t here = state->position - p->start;
    arrival *rivals = &p->arrivals[(size_t)(here + token.length) * ARRIVALS];
    arrival *loser = rivals;
    for (arrival *rival = rivals; rival < rivals + ARRIVALS; rival++) {
        if (rival->price != UNREACHED && rival->shift == shift) {
            loser = rival;
            break;
        }
        loser = rival->price > loser->price ? rival : loser;
    }
    if (price >= loser->price)
        return;
    *loser = (arrival){price, from, shift, token};
    for (uint32_t at = here + token.length - 1; at > here && p->ahead[at] > price; at--)
        p->ahead[at] = price;
}

/* Offers a copy if it is longer than `to_beat`. Returns the longer of the two. */
static uint32_t offer_copy(small_parser *p, uint32_t from, uint32_t shift, uint32_t to_beat)
{
    uint32_t length = equal_run(p, p->states[from].position, shift, p->end);
    if (length <= to_beat)
        return to_beat;
    offer(p, from, (small_token){SMALL_COPY, shift, length});
    return length;
}

/* An edit starts at an unequal byte, and runs up to another. */
static void offer_edits(small_parser *p, uint32_t from)
{
    const small_state *state = &p->states[from];
    uint32_t at = state->position;
    uint32_t shift = vf_small_shift(&state->context);
    uint32_t room = room_at(p, at, shift, p->end);
    if (room == 0 || equal_run(p, at, shift, at + 1))
        return;
    const uint8_t *old = p->job->old.data + (at + shift);
    const uint8_t *new = p->job->new.data + at;
    uint32_t difference = 0;
    for (uint32_t width = 1; width <= SMALL_FIELD_SIZE && width <= room; width++) {
        difference += (uint32_t)(new[width - 1] - old[width - 1]) << 8 * (width - 1);
        if (width == SMALL_FIELD_SIZE) {
            uint32_t length = width + equal_run(p, at + width, shift, p->end);
            offer(p, from, (small_token){SMALL_EDIT, difference, length});
        } else if (width == room || old[width] != new[width]) {
            /* The amount's upper bytes are lost, so any that ends alike will do. */
            uint32_t sign = 1U << (8 * width - 1);
            uint32_t amount = ((difference & (2 * sign - 1)) ^ sign) - sign;
            const uint32_t *recent = state->context.recents[1].values;
            size_t i = 0;
            while (i < SMALL_RECENTS && (recent[i] - amount) & (2 * sign - 1))
                i++;
            offer(p, from,
                  (small_token){SMALL_EDIT, i < SMALL_RECENTS ? recent[i] : amount, width});
        }
    }
}

static void offer_repeats(small_parser *p, uint32_t from)
{
    const small_context *context = &p->states[from].context;
    uint32_t at = p->states[from].position;
    const uint8_t *new = p->job->new.data + at;
    uint32_t most = (uint32_t)vf_min(p->end - at, LONGEST_REPEAT);
    uint32_t longest = fill_run(p, at, vf_small_recall(context, 1), p->end);
    if (longest > 1)
        offer(p, from, (small_token){SMALL_REPEAT, 0, longest});
    const uint8_t *history = context->history;
    uint32_t nearest = 0;
    longest = (uint32_t)vf_max(longest, 1);
    for (const uint8_t *place = history;
         (place = memchr(place, *new, SMALL_HISTORY - (size_t)(place - history))) != NULL;
         place++) {
        uint32_t distance = (uint8_t)(context->head - 1 - (uint32_t)(place - history)) + 1U;
        uint32_t length = 1;
        while (length < most &&
               new[length] == (length < distance ? vf_small_recall(context, distance - length)
                                                 : new[length - distance]))
            length++;
        if (length > longest || (length == longest && distance < nearest)) {
            longest = length;
            nearest = distance;
            offer(p, from, (small_token){SMALL_REPEAT, distance, length});
        }
    }
}

/* The shared matcher sees the whole file, and so finds its way where keys repeat too often. */
static void offer_known_match(small_parser *p, uint32_t from)
{
    const vf_match *matches = p->matches->items;
    size_t low = 0;
    for (size_t high = p->matches->count; low < high;) {
        size_t middle = low + (high - low) / 2;
        if (vf_match_end(&matches[middle]) <= p->states[from].position)
            low = middle + 1;
        else
            high = middle;
    }
    if (low < p->matches->count)
        (void)offer_copy(p, from, (uint32_t)vf_match_shift(&matches[low]), 0);
}

static void offer_new_shifts(small_parser *p, uint32_t from)
{
    uint32_t at = p->states[from].position;
    uint32_t current = vf_small_shift(&p->states[from].context);
    uint32_t longest = 1;
    if (p->job->new.size - at < KEY_SIZE)
        return;
    if (vf_fits(at + current - NEARBY, 2 * NEARBY + 2, p->job->old.size)) {
        const uint8_t *old = p->job->old.data + (at + current);
        uint16_t pair = vf_le16(p->job->new.data + at);
        for (uint32_t step = 1; step <= NEARBY; step++) {
            if (vf_le16(old - step) == pair)
                longest = offer_copy(p, from, current - step, longest);
            if (vf_le16(old + step) == pair)
                longest = offer_copy(p, from, current + step, longest);
        }
    }

    /* A match is worth a try if it is the longest so far, or the nearest. */
    uint32_t nearest = UINT32_MAX;
    uint32_t link = p->heads[hash_of(p, p->job->new.data + at)];
    longest = (uint32_t)vf_max(longest, KEY_SIZE - 1);
    for (int depth = 0; link && depth < CHAIN_DEPTH; depth++, link = p->links[link - 1]) {
        uint32_t shift = (link - 1) * p->stride - at;
        uint32_t distance = (uint32_t)vf_min(shift - current, current - shift);
        uint32_t length = offer_copy(p, from, shift, distance < nearest ? KEY_SIZE - 1 : longest);
        nearest = length >= KEY_SIZE && distance < nearest ? distance : nearest;
        longest = (uint32_t)vf_max(longest, length);
    }
}

/* The costly searches start only from the best arrival at a position. */
static void expand(small_parser *p, uint32_t from, bool is_best)
{
    small_state *state = &p->states[from];
    if (from) {
        *state = p->states[p->arrivals[from].from];
        vf_small_advance(state, p->arrivals[from].token);
    }
    offer(p, from, (small_token){SMALL_LITERAL, p->job->new.data[state->position], 1});
    offer_edits(p, from);
    const uint32_t *shifts = state->context.recents[0].values;
    for (size_t i = 0; i < SMALL_RECENTS; i++)
        if (i == 0 || shifts[i] != shifts[i - 1])
            (void)offer_copy(p, from, shifts[i], 0);
    if (is_best) {
        offer_repeats(p, from);
        offer_known_match(p, from);
        offer_new_shifts(p, from);
    }
}

/* Returns the last arrival of the best path to the window's end, or to where the block is full. */
static uint32_t search(small_parser *p, const small_block *block)
{
    uint32_t size = p->end - p->start;
    uint32_t room = vf_small_room_left(block);
    memset(p->arrivals, 0xFF, (size_t)(size + 1) * ARRIVALS * sizeof *p->arrivals);
    memset(p->ahead, 0xFF, (size + 1) * sizeof *p->ahead);
    p->arrivals[0].price = 0;
    p->states[0] = block->state;
    for (uint32_t at = 0;; at++) {
        uint32_t first = at * ARRIVALS;
        uint32_t best = first;
        for (uint32_t i = first + 1; i < first + ARRIVALS; i++)
            best = p->arrivals[i].price < p->arrivals[best].price ? i : best;
        uint32_t least = p->arrivals[best].price;
        if (least == UNREACHED)
            continue;
        if (at == size || (least > room && least <= p->ahead[at]))
            return best;
        uint64_t limit = vf_min(least + SPREAD_HERE, (uint64_t)p->ahead[at] + SPREAD_AHEAD);
        for (uint32_t i = first; i < first + ARRIVALS; i++)
            if (p->arrivals[i].price < limit)
                expand(p, i, i == best);
    }
}

/* How much further a token could go that the window's end has cut. */
static uint32_t overhang(const small_parser *p, const arrival *last, uint32_t end)
{
    small_token token = last->token;
    if (token.kind == SMALL_COPY || (token.kind == SMALL_EDIT && token.length >= SMALL_FIELD_SIZE))
        return equal_run(p, p->end, last->shift, end);
    if (token.kind == SMALL_REPEAT && token.value == 0)
        return fill_run(p, p->end, p->job->new.data[p->end - 1], end);
    return 0;
}

void vf_small_fill_block(small_parser *p, small_block *block, uint32_t end)
{
    p->model = block->model;
    while (block->state.position < end) {
        p->start = block->state.position;
        p->end = p->start + (uint32_t)vf_min(end - p->start, WINDOW);
        uint32_t last = search(p, block);
        if (last / ARRIVALS == p->end - p->start)
            p->arrivals[last].token.length += overhang(p, &p->arrivals[last], end);

        uint32_t next = 0; /* turn the path round, so that `from` leads forwards */
        for (uint32_t before; last; next = last, last = before) {
            before = p->arrivals[last].from;
            p->arrivals[last].from = next;
        }
        for (; next; next = p->arrivals[next].from)
            if (!vf_small_put_token(block, p->arrivals[next].token))
                return;
    }
}

small_parser *vf_small_parser_create(const vf_job *job, const vf_array *matches)
{
    const vfile_allocator *allocator = &job->allocator;
    small_parser *p = vf_allocate(allocator, sizeof *p);
    if (!p)
        return NULL;
    uint32_t stride = (uint32_t)(job->old.size / MOST_KEYS + 1);
    uint32_t keys =
        (uint32_t)(job->old.size < KEY_SIZE ? 0 : (job->old.size - KEY_SIZE) / stride + 1);
    size_t positions = vf_min_size(job->new.size, WINDOW) + 1;
    *p = (small_parser){job, matches, .hash_bits = vf_bit_length(keys | 1), .stride = stride};
    p->heads = vf_allocate_zeroed(allocator, sizeof *p->heads << p->hash_bits);
    p->links = vf_allocate_array(allocator, keys, sizeof *p->links);
    p->arrivals = vf_allocate_array(allocator, positions * ARRIVALS, sizeof *p->arrivals);
    p->states = vf_allocate_array(allocator, positions * ARRIVALS, sizeof *p->states);
    p->ahead = vf_allocate_array(allocator, positions, sizeof *p->ahead);
    if (!p->heads || !p->links || !p->arrivals || !p->states || !p->ahead) {
        vf_small_parser_free(p);
        return NULL;
    }
    for (uint32_t place = 0; place < keys; place++) {
        uint32_t *head = &p->heads[hash_of(p, job->old.data + (size_t)place * stride)];
        p->links[place] = *head;
        *head = place + 1;
    }
    return p;
}

void vf_small_parser_free(small_parser *p)
{
    if (!p)
        return;
    void *blocks[] = {p->heads, p->links, p->arrivals, p->states, p->ahead, p};
    const vfile_allocator *allocator = &p->job->allocator;
    for (size_t i = 0; i < VF_COUNT(blocks); i++)
        vf_release(allocator, blocks[i]);
}
