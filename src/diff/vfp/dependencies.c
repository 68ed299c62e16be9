#include "diff/vfp/dependencies.h"

#include "diff/match/match.h"

/* The codec makes little of bytes that it has just seen, so this many count as one. */
#define FORESEEN_PER_BYTE 256
#define HISTORY_BITS 12

/* A part of a match that lies within one old file and one new file. */
typedef struct part {
    vf_match match;
    size_t old_file;
    size_t new_file;
} part;

typedef struct cursor {
    size_t match;
    uint32_t done; /* of that match's bytes */
} cursor;

/* What the latest new file to use an old one saves by it. */
typedef struct saving {
    size_t new_file;
    uint32_t amount; /* in bytes times FORESEEN_PER_BYTE */
} saving;

typedef struct judge {
    const vf_job *job;
    const vf_window *window;
    uint64_t origin;
    const vf_array *matches;
    saving *savings;                     /* by old file */
    uint32_t history[1 << HISTORY_BITS]; /* four bytes, by their hash */
} judge;

static const vf_file_place *file_of(const vf_array *files, size_t number)
{
    return (const vf_file_place *)files->items + number;
}

/* Finds the file that holds `offset`, and shortens *length to end within it. */
static size_t clip_to_file(const vf_array *files, uint64_t offset, uint32_t *length)
{
    size_t number = vf_file_at(files, offset);
    if (number + 1 < files->count)
        *length = (uint32_t)vf_min(*length, file_of(files, number + 1)->start - offset);
    return number;
}

static bool take_part(const judge *j, cursor *c, part *p)
{
    if (c->match == j->matches->count)
        return false;
    const vf_match *whole = (const vf_match *)j->matches->items + c->match;
    uint32_t from = whole->old_start + c->done;
    const vf_window_piece *piece = vf_window_piece_at(j->window, from);
    vf_match *match = &p->match;
    *match = (vf_match){whole->new_start + c->done, from,
                        (uint32_t)vf_min(whole->length - c->done, piece->end - from)};
    p->old_file =
        clip_to_file(&j->job->old_files, piece->offset + (from - piece->start), &match->length);
    p->new_file = clip_to_file(&j->job->new_files, j->origin + match->new_start, &match->length);
    c->done += match->length;
    if (c->done == whole->length)
        *c = (cursor){c->match + 1, 0};
    return true;
}

static uint32_t saving_needed(const judge *j, const part *p)
{
    const vf_file_place *old = file_of(&j->job->old_files, p->old_file);
    if (old->entry == file_of(&j->job->new_files, p->new_file)->entry)
        return 0;
    return (old->is_kept ? VF_SAVING_FOR_A_KEPT_FILE : VF_SAVING_FOR_ANOTHER_FILE) *
           FORESEEN_PER_BYTE;
}

static void add_saving(judge *j, const part *p)
{
    saving *s = &j->savings[p->old_file];
    if (s->new_file != p->new_file)
        *s = (saving){p->new_file, 0};
    const uint8_t *old = j->job->old.data + p->match.old_start;
    const uint8_t *new = j->job->new.data + p->match.new_start;
    uint32_t needed = saving_needed(j, p);
    uint32_t last_four = 0;
    for (uint32_t i = 0; i < p->match.length && s->amount < needed; i++) {
        last_four = last_four << 8 | new[i];
        uint32_t *seen = &j->history[vf_hash_word(last_four, HISTORY_BITS)];
        if (old[i] == new[i])
            s->amount += *seen == last_four ? 1 : FORESEEN_PER_BYTE;
        *seen = last_four;
    }
}

/* Goes over each new file twice: to add up its savings, and to keep the parts that repay. */
static bool keep_worthwhile(judge *j, vf_array *kept)
{
    cursor keeping = {0};
    size_t summed_file = SIZE_MAX;
    for (part p; take_part(j, &keeping, &p);) {
        if (p.new_file != summed_file) {
            summed_file = p.new_file;
            cursor summing = keeping;
            part later = p;
            do
                add_saving(j, &later);
            while (take_part(j, &summing, &later) && later.new_file == summed_file);
        }
        if (j->savings[p.old_file].amount >= saving_needed(j, &p) &&
            !vf_add_match(kept, j->job, p.match))
            return false;
    }
    return true;
}

bool vf_drop_slight_dependencies(const vf_window *window, uint64_t origin, vf_array *matches)
{
    const vf_job *job = window->job;
    if (job->old_files.count == 0)
        return true;
    judge j = {job, window, origin, matches,
               .savings =
                   vf_allocate_zeroed(&job->allocator, job->old_files.count * sizeof(saving))};
    vf_array kept = {0};
    bool has_memory = j.savings && keep_worthwhile(&j, &kept);
    vf_release(&job->allocator, j.savings);
    vf_array_free(matches, &job->allocator);
    *matches = kept;
    return has_memory;
}
