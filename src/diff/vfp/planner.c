#include "diff/vfp/planner.h"

/* A command takes about 8 bytes. A codec makes as little of a run unless it is very long. */
#define SHORTEST_FILL 8
#define SHORTEST_COMPRESSED_FILL 1024
#define SHORTEST_REST 8 /* of a match that a repeat has cut into */
#define EDIT_SPACING 16 /* equal bytes before an edit, for a search there; it is a key's length */

static bool is_worth_it(const vf_planner *p, const vf_repeat_match *repeat)
{
    const vf_block_builder *b = &p->builder;
    uint64_t source_end;
    size_t source =
        vf_builder_block_of(b, b->origin + repeat->start - repeat->distance, &source_end);
    const vf_repeat_rules *rules = repeat->rules;
    if (source + 1 == b->starts.count)
        return repeat->gain > rules->within_the_block;
    if (vf_builder_has_source(b, source))
        return repeat->gain > rules->from_a_source;
    return repeat->gain > (b->block.source_count < VFP_MOST_SOURCES ? rules->from_a_new_source
                                                                    : rules->from_one_too_many);
}

/* Carries the builder's copy on to `end`. `copied` is what it gives at the builder's position. */
static void copy_up_to(vf_block_builder *b, const uint8_t *copied, uint32_t end)
{
    const uint8_t *new = b->job->new.data;
    while (b->position < end) {
        uint32_t run = (uint32_t)vf_common_prefix(copied, new + b->position, end - b->position);
        vf_builder_extend_copy(b, run);
        if (b->position < end)
            vf_builder_edit(b, copied[run++]);
        copied += run;
    }
}

/* Tells whether it took a repeat at `at`. The builder's position may lag by some literals. */
static bool try_repeat(vf_planner *p, uint32_t at, bool is_sampled)
{
    vf_block_builder *b = &p->builder;
    vf_repeat_match repeat;
    if (!p->settings->may_use_sources ||
        !vf_find_repeat(&p->finder, at, b->position, p->match, is_sampled, &repeat))
        return false;
    /* Which block the source lies in is known only once the builder has it. */
    vf_builder_add_literals(b, repeat.start - b->position);
    if (b->status != VFILE_OK || !is_worth_it(p, &repeat)) {
        p->finder.quiet_until = repeat.end;
        return false;
    }
    const uint8_t *copied = vf_take_repeat(&p->finder, &repeat);
    if (!copied) {
        b->status = p->finder.status;
        return true;
    }
    while (b->status == VFILE_OK && b->position < repeat.end) {
        uint64_t source = b->origin + b->position - repeat.distance;
        uint64_t source_end;
        (void)vf_builder_block_of(b, source, &source_end);
        vf_builder_start_copy(b, VF_COPY_RESULT, source);
        copy_up_to(b, copied + (b->position - repeat.start),
                   b->position + (uint32_t)vf_min(source_end - source, repeat.end - b->position));
    }
    return true;
}

/* Both of these stop early after a repeat. */
static void plan_literals(vf_planner *p, uint32_t end)
{
    vf_block_builder *b = &p->builder;
    uint32_t shortest_fill =
        p->settings->codec != VFP_STORED ? SHORTEST_COMPRESSED_FILL : SHORTEST_FILL;
    for (uint32_t at = b->position; at < end && b->status == VFILE_OK; at++) {
        const uint8_t *here = b->job->new.data + at;
        if (end - at <= sizeof(uint64_t) || vf_word(here) != vf_word(here + 1)) {
            if (try_repeat(p, at, true))
                return;
            continue;
        }
        uint32_t run = 1 + (uint32_t)vf_common_prefix(here, here + 1, end - at - 1);
        if (run >= shortest_fill) {
            vf_builder_add_literals(b, at - b->position);
            vf_builder_start_copy(b, VF_COPY_FILL, *here);
            vf_builder_extend_copy(b, run);
        }
        at += run - 1;
    }
    vf_builder_add_literals(b, end - b->position);
}

static void plan_match(vf_planner *p, const vf_match *match)
{
    vf_block_builder *b = &p->builder;
    uint32_t from = match->old_start + (b->position - match->new_start);
    const vf_window_piece *piece = vf_window_piece_at(p->window, from);
    uint32_t length = (uint32_t)vf_min(vf_match_end(match) - b->position, piece->end - from);
    uint32_t end = b->position + length;
    if (try_repeat(p, b->position, false))
        return;
    if (length < match->length && length < SHORTEST_REST) {
        vf_builder_add_literals(b, length);
        return;
    }
    vf_builder_start_copy(b, VF_COPY_ORIGINAL, piece->offset + (from - piece->start));
    for (const uint8_t *old = b->job->old.data + from; b->position < end;) {
        uint32_t run =
            (uint32_t)vf_common_prefix(old, b->job->new.data + b->position, end - b->position);
        vf_builder_extend_copy(b, run);
        if (b->position == end || (run >= EDIT_SPACING && try_repeat(p, b->position, false)))
            return;
        vf_builder_edit(b, old[run]);
        old += run + 1;
    }
}

vfile_status vf_plan_segment(vf_planner *p, uint64_t origin, const vf_array *matches)
{
    vf_block_builder *b = &p->builder;
    const vf_match *items = matches->items;
    uint32_t size = (uint32_t)b->job->new.size;
    vf_builder_begin(b, origin);
    if (p->settings->may_use_sources)
        vf_repeats_begin(&p->finder, origin, matches);
    for (p->match = 0; b->status == VFILE_OK && b->position < size;) {
        while (p->match < matches->count && vf_match_end(&items[p->match]) <= b->position)
            p->match++;
        if (p->match == matches->count)
            plan_literals(p, size);
        else if (b->position < items[p->match].new_start)
            plan_literals(p, items[p->match].new_start);
        else
            plan_match(p, &items[p->match]);
    }
    if (p->settings->may_use_sources)
        VF_TRY(vf_repeats_end(&p->finder));
    return vf_builder_end(b);
}
