/* Long runs are read straight into the caller's buffer, several at once where only small edits part
 * them. Short runs are gathered in batches into a staging buffer. Only the triples that ctrl has at
 * hand are looked at, so looking ahead neither moves that stream nor can fail on it. */
#include "format/patr/patr_look_ahead.h"

#include "cache/shares.h"
#include "overlay/gather.h"

#if VF_READS(PATR) && VFILE_WITH_CACHE

#define FROM_BUDGET (16 * VF_KIB) /* less would stage too few runs to share a read */
#define MOST_TRIPLES (VF_STREAM_LONG_BLOCK / PATR_TRIPLE_SIZE + 1)
/* Reading across an edit, or moving the bytes after an insertion, must cost less than a call. */
#define LONGEST_EDIT (4 * VF_KIB)
#define LONGEST_MOVE (64 * VF_KIB)
#define PREFETCH_TRIPLES ((size_t)4) /* take about as long as a miss in the processor's cache */
#define NOT_STAGED UINT32_MAX

struct patr_look_ahead {
    const patr_program *program;
    vf_gather gather;

    /* The caller's read, in offsets of the result. Diff runs before `filled` are in place. */
    uint8_t *out;
    uint32_t start, end, filled;
    uint32_t sequence_start; /* since where the reads have followed one another */

    /* The batch: where the run of each triple from `first_triple` on lies in `staged`. */
    uint32_t *places; /* allocated for the first batch, with `staged` after them */
    uint8_t *staged;
    uint64_t first_triple;
    size_t triple_count;
    size_t most_triples, most_staged, longest_short_run;
};

/* A diff run, and the place after its triple. */
typedef struct diff_run {
    uint32_t old_offset, new_offset, length;
    patr_place next;
} diff_run;

static diff_run current_run(const patr_program *program)
{
    return (diff_run){(uint32_t)program->at.old_offset, program->at.new_offset,
                      vf_patr_diff_length(program), program->next};
}

/* NULL unless ctrl has `count` triples at hand, from that of `place` on. */
static const uint8_t *triples_at(const patr_program *program, const patr_place *place, size_t count)
{
    const vf_view *ctrl = &program->streams[PATR_CTRL].view;
    uint64_t skip = place->triple * PATR_TRIPLE_SIZE - ctrl->start;
    return ctrl->bytes && vf_fits(skip, count * PATR_TRIPLE_SIZE, ctrl->size) ? ctrl->bytes + skip
                                                                              : NULL;
}

/* Moves on to the next triple, if it is at hand and sound and starts before `horizon`. */
static inline bool next_run(const patr_program *program, diff_run *run, uint64_t horizon)
{
    const patr_place at = run->next;
    const uint8_t *triple = triples_at(program, &at, 1);
    if (!triple || at.new_offset >= horizon ||
        vf_patr_apply_triple(&program->header, triple, &run->next))
        return false;
    run->old_offset = (uint32_t)at.old_offset;
    run->new_offset = at.new_offset;
    run->length = run->next.diff_offset - at.diff_offset;
    return true;
}

patr_look_ahead *vf_patr_look_ahead_create(const patr_program *program, vfile *original,
                                           size_t *budget)
{
    /* A decoder beneath has buffers of its own, and would only be made to seek. */
    if (original->data || !original->is_storage || *budget < FROM_BUDGET)
        return NULL;
    patr_look_ahead *self = vf_allocate_zeroed(program->allocator, sizeof *self);
    if (!self)
        return NULL;
    uint64_t triples = program->header.streams[PATR_CTRL].likely_length / PATR_TRIPLE_SIZE + 1;
    self->program = program;
    size_t listed = vf_share_of(*budget, VF_SHARE_PATR_RUN_LIST) / sizeof *self->places;
    self->most_triples = vf_min_size(triples, vf_min_size(listed, MOST_TRIPLES));
    self->longest_short_run = vf_share_of(*budget, VF_SHARE_PATR_SHORT_RUN);
    self->most_staged =
        vf_min_size(vf_min(program->header.new_size, triples * self->longest_short_run),
                    vf_share_of(*budget, VF_SHARE_PATR_STAGING));
    *budget -= sizeof *self + self->most_triples * sizeof *self->places + self->most_staged;
    self->gather = vf_gather_start(original, program->allocator, self->most_triples, budget);
    return self;
}

void vf_patr_look_ahead_destroy(patr_look_ahead *self)
{
    vf_gather_free(&self->gather);
    vf_release(self->program->allocator, self->places);
    vf_release(self->program->allocator, self);
}

void vf_patr_look_ahead_begin(patr_look_ahead *self, uint8_t *out, size_t size, uint32_t offset)
{
    if (offset != self->end)
        self->sequence_start = offset;
    self->out = out;
    self->start = self->filled = offset;
    self->end = offset + (uint32_t)size;
}

/* ---- Short runs ---- */

static bool is_in_batch(const patr_look_ahead *self)
{
    return self->program->at.triple - self->first_triple < self->triple_count;
}

static const uint8_t *find_staged(const patr_look_ahead *self, uint32_t skip)
{
    if (!is_in_batch(self))
        return NULL;
    uint32_t place = self->places[self->program->at.triple - self->first_triple];
    return place != NOT_STAGED ? self->staged + place + skip : NULL;
}

static void stage_batch(patr_look_ahead *self)
{
    const patr_program *program = self->program;
    size_t places_size = self->most_triples * sizeof *self->places;
    if (!self->places)
        self->places = vf_allocate(program->allocator, places_size + self->most_staged);
    if (!self->places)
        return;
    self->staged = (uint8_t *)self->places + places_size;
    self->first_triple = program->at.triple;

    /* The longer a reader has been sequential, the further it is trusted to go on. */
    uint64_t horizon = self->end + 4 * (uint64_t)(self->start - self->sequence_start);
    diff_run run = current_run(program);
    size_t count = 0;
    uint32_t used = 0;
    vfile_status status = VFILE_OK;
    do {
        bool is_short = run.length && run.length <= self->longest_short_run;
        if (is_short && run.length > self->most_staged - used)
            break;
        if (is_short && status == VFILE_OK)
            status =
                vf_gather_add(&self->gather, self->staged + used, run.length, run.old_offset, NULL);
        self->places[count++] = is_short ? used : NOT_STAGED;
        used += is_short ? run.length : 0;
    } while (count < self->most_triples && next_run(program, &run, horizon));

    /* A batch that fails is not tried again for each of its runs. */
    self->triple_count = count;
    if (status != VFILE_OK || vf_gather_flush(&self->gather, NULL) != VFILE_OK)
        while (count)
            self->places[--count] = NOT_STAGED;
}

/* ---- Long runs ---- */

/* Bytes of the original, and where they belong in the result. */
typedef struct segment {
    uint32_t old_offset, new_offset, length;
} segment;

static segment within_read(const patr_look_ahead *self, const diff_run *run, uint32_t skip)
{
    uint32_t new_offset = run->new_offset + skip;
    return (segment){run->old_offset + skip, new_offset,
                     (uint32_t)vf_min(run->length - skip, self->end - new_offset)};
}

/* Extends the current run across replacements, which leave the two files in step. Stores the run
 * after that, or one of no length. */
static segment across_replacements(const patr_look_ahead *self, uint32_t skip, segment *after)
{
    diff_run run = current_run(self->program);
    segment joined = within_read(self, &run, skip);
    while (next_run(self->program, &run, self->end) && run.length) {
        *after = within_read(self, &run, 0);
        uint32_t distance = after->new_offset - joined.new_offset;
        if (distance - joined.length > LONGEST_EDIT ||
            after->old_offset != (uint64_t)joined.old_offset + distance)
            return joined;
        joined.length = distance + after->length;
    }
    after->length = 0;
    return joined;
}

static uint8_t *place_of(const patr_look_ahead *self, segment bytes)
{
    return self->out + (bytes.new_offset - self->start);
}

/* Takes in `after` too, if a small insertion or deletion is all that parts them. */
static bool read_in_place(patr_look_ahead *self, segment first, segment after)
{
    vf_gather *gather = &self->gather;
    uint8_t *out = place_of(self, first);
    uint64_t old_gap = (uint64_t)after.old_offset - first.old_offset - first.length;
    uint32_t new_gap = after.new_offset - first.new_offset - first.length;
    if (!after.length || old_gap > LONGEST_EDIT || after.length > LONGEST_MOVE) {
        after = first;
        if (vf_read(gather->file, out, first.length, first.old_offset, NULL) != VFILE_OK)
            return false;
    } else if (old_gap <= new_gap) {
        size_t distance = first.length + (size_t)old_gap;
        if (vf_read(gather->file, out, distance + after.length, first.old_offset, NULL) != VFILE_OK)
            return false;
        memmove(place_of(self, after), out + distance, after.length);
    } else if (vf_gather_add(gather, out, first.length, first.old_offset, NULL) != VFILE_OK ||
               vf_gather_add(gather, place_of(self, after), after.length, after.old_offset, NULL) !=
                   VFILE_OK ||
               vf_gather_flush(gather, NULL) != VFILE_OK) {
        return false; /* the deleted bytes may not fit in `out`, so the gather's buffer serves */
    }
    self->filled = after.new_offset + after.length;
    return true;
}

const uint8_t *vf_patr_look_ahead_fetch(patr_look_ahead *self, uint32_t skip)
{
    uint32_t offset = self->program->at.new_offset + skip;
    if (offset < self->filled)
        return self->out + (offset - self->start);
    const uint8_t *staged = find_staged(self, skip);
    if (staged)
        return staged;

    segment after = {0};
    segment joined = across_replacements(self, skip, &after);
    if (vf_patr_diff_length(self->program) > self->longest_short_run ||
        joined.length > self->longest_short_run)
        return read_in_place(self, joined, after) ? place_of(self, joined) : NULL;
    if (!is_in_batch(self))
        stage_batch(self);
    return find_staged(self, skip);
}

void vf_patr_prefetch(const patr_program *program, const vfile *original)
{
    const uint8_t *triple = triples_at(program, &program->next, PREFETCH_TRIPLES);
    if (!triple)
        return;
    uint32_t offset = (uint32_t)program->next.old_offset;
    for (size_t i = 0; i < PREFETCH_TRIPLES; i++, triple += PATR_TRIPLE_SIZE)
        offset += vf_le32(triple) + vf_le32(triple + 8);
    for (size_t line = 0; line < 3 && vf_fits(offset, 64 * line + 1, original->size); line++)
        vf_prefetch(original->data + offset + 64 * line);
}

#endif
