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
    uint32_t room_before; /* how far it could reach back within both */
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

/* Where the old version of a new file lies in the window. Both lists are in the order of entries.
 */
static void find_home(const vf_window *window, uint32_t entry, vf_home *home)
{
    const vf_array *files = &window->job->old_files;
    size_t number = 0;
    for (size_t count = files->count; count > 1; count -= count / 2)
        number += file_of(files, number + count / 2)->entry <= entry ? count / 2 : 0;
    if (file_of(files, number)->entry != entry)
        return;
    uint64_t end = number + 1 < files->count ? file_of(files, number + 1)->start : UINT64_MAX;
    home->old_start = vf_window_position(window, file_of(files, number)->start);
    home->old_size = vf_window_position(window, end) - home->old_start;
}

bool vf_list_homes(const vf_window *window, uint64_t origin)
{
    vf_job *job = window->job;
    const vf_array *files = &job->new_files;
    if (job->old_files.count == 0)
        return true;
    for (size_t i = vf_file_at(files, origin);
         i < files->count && file_of(files, i)->start < origin + job->new.size; i++) {
        vf_home home = {.new_start = (uint32_t)(vf_max(file_of(files, i)->start, origin) - origin)};
        find_home(window, file_of(files, i)->entry, &home);
        if (!vf_array_append(&job->homes, &job->allocator, &home, 1, sizeof home))
            return false;
    }
    return true;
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
    const vf_array *old_files = &j->job->old_files;
    const vf_array *new_files = &j->job->new_files;
    uint64_t old_offset = piece->offset + (from - piece->start);
    uint64_t new_offset = j->origin + match->new_start;
    p->old_file = clip_to_file(old_files, old_offset, &match->length);
    p->new_file = clip_to_file(new_files, new_offset, &match->length);
    p->room_before = (uint32_t)vf_min(from - piece->start,
                                      vf_min(old_offset - file_of(old_files, p->old_file)->start,
                                             new_offset - file_of(new_files, p->new_file)->start));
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

/* A part takes over what it can of those just dropped, such as a header that many files share. */
static bool keep(const vf_job *job, part p, vf_array *kept)
{
    uint32_t covered = kept->count ? vf_match_end((vf_match *)kept->items + kept->count - 1) : 0;
    uint32_t back = (uint32_t)vf_common_suffix(
        job->old.data + p.match.old_start, job->new.data + p.match.new_start,
        vf_min_size(p.room_before, p.match.new_start - covered));
    return vf_add_match(
        kept, job,
        (vf_match){p.match.new_start - back, p.match.old_start - back, p.match.length + back});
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
        if (j->savings[p.old_file].amount >= saving_needed(j, &p) && !keep(j->job, p, kept))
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
