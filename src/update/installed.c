#include "update/installed.h"

#if VF_HAS_UPDATES

/* Which files a pass reads. */
typedef enum summing {
    SUM_NONE,
    SUM_AMBIGUOUS, /* those whose size fits two contents */
    SUM_CHANGES,   /* those whose size fits any, unless all versions have the same */
    SUM_ALL        /* those whose size fits any */
} summing;

typedef struct judge {
    vf_history *history;
    const vf_version_view *view;
    size_t newest;
    const vfile_sink *progress;
    vf_distance *distances; /* one for each version */
    vfile_error *error;
} judge;

/* What the view has under a row's name. */
typedef struct finding {
    const vf_member *member; /* a file, a link or NULL */
    bool is_folder;
    bool is_executable;
    bool is_summed;
    uint32_t checksum;
} finding;

/* A version may have renamed a file by its case alone, so no row takes another's exact name. */
static finding look_up(const judge *j, const char *name)
{
    const vf_member *member = vf_view_find(j->view, name, VFILE_FS_FILE);
    if (member && strcmp(member->name, name) != 0 && vf_history_has_name(j->history, member->name))
        member = NULL;
    if (!member)
        return (finding){.is_folder = vf_view_find(j->view, name, VFILE_FS_FOLDER) ||
                                      vf_view_implies_folder(j->view, name)};
    vf_origin origin = vf_view_origin(j->view, member);
    return (finding){member, .is_executable = origin.listed_by ? origin.is_executable
                                                               : (member->mode & 0100) != 0};
}

/* An archive need not record its empty folders, and a player may keep one, so they are no fault. */
static bool agrees(const judge *j, const finding *found, const vf_side *state)
{
    if (state->kind == VFILE_FS_FOLDER)
        return !found->member;
    return vf_member_fits(j->view, found->member, state) &&
           (!found->is_summed || state->kind != VFILE_FS_FILE ||
            found->checksum == state->checksum);
}

static bool is_worth_summing(const judge *j, const finding *found, summing which)
{
    const vf_side *first = NULL;
    for (size_t i = 0; i < j->history->version_count; i++) {
        const vf_side *state = j->history->states[i];
        if (state->kind != VFILE_FS_FILE || !agrees(j, found, state))
            continue;
        if (which == SUM_ALL || (which == SUM_CHANGES && !j->history->is_constant) ||
            (first && first->checksum != state->checksum))
            return !vf_view_origin(j->view, found->member).listed_by;
        first = state;
    }
    return false;
}

static vfile_status sum(const judge *j, finding *found)
{
    vfile_error failure;
    vf_stored stored = vf_view_origin(j->view, found->member).stored;
    vfile *file = vf_stored_open(stored, j->history->options, &failure);
    found->is_summed =
        file && vfile_fs_checksum(file, j->progress, &found->checksum, &failure) == VFILE_OK;
    vfile_close(file);
    return found->is_summed ? VFILE_OK : vf_forward(j->error, &failure);
}

static void add_finding(const judge *j, const finding *found, const char *name)
{
    bool is_newest = agrees(j, found, j->history->states[j->newest]);
    for (size_t i = 0; i < j->history->version_count; i++) {
        const vf_side *state = j->history->states[i];
        vf_distance *d = &j->distances[i];
        bool is_file = state->kind == VFILE_FS_FILE;
        d->tally.files += is_file;
        if (agrees(j, found, state)) {
            d->minor += is_file ? found->is_executable != state->is_executable
                                : found->is_folder != (state->kind == VFILE_FS_FOLDER);
        } else if (is_newest) {
            d->ahead++;
            d->tally.missing += is_file && !found->member; /* the update may have to move it */
        } else {
            d->sample = d->faults++ ? d->sample : name;
            d->tally.differing += is_file && found->member;
            d->tally.missing += is_file && !found->member;
        }
    }
}

static vfile_status measure(const judge *j, summing which)
{
    vf_history *history = j->history;
    memset(j->distances, 0, history->version_count * sizeof *j->distances);
    size_t next = 0;
    size_t players_files = 0;
    for (const vf_history_row *row; (row = vf_history_next_row(history, &next)) != NULL;) {
        finding found = look_up(j, row->name);
        if (history->is_constant &&
            vf_is_players_own(j->view, found.member, row->name, history->options->flags)) {
            players_files += history->states[0]->kind == VFILE_FS_FILE;
            continue;
        }
        if (which != SUM_NONE && is_worth_summing(j, &found, which))
            VF_TRY(sum(j, &found));
        add_finding(j, &found, row->name);
    }
    for (size_t i = 0; i < history->version_count; i++) {
        vf_distance *d = &j->distances[i];
        d->tally.files += players_files;
        /* No file can be missing from an empty folder, so a damaged install would pass for one. */
        if (d->faults && !d->tally.files)
            d->faults += d->ahead;
    }
    return VFILE_OK;
}

/* Of versions that look alike the newest is taken, unless they look alike only because a
 * file that would tell them apart has been edited. */
static size_t find_nearest(const judge *j, bool *has_rival)
{
    size_t nearest = 0;
    *has_rival = false;
    for (size_t i = 1; i < j->history->version_count; i++) {
        const vf_distance *d = &j->distances[i];
        const vf_distance *least = &j->distances[nearest];
        if (d->faults > least->faults)
            continue;
        *has_rival = d->faults == least->faults;
        bool wins_tie = d->faults ? nearest == j->newest : nearest != j->newest;
        size_t others = d->ahead + d->minor;
        size_t least_others = least->ahead + least->minor;
        if (!*has_rival || others < least_others || (others == least_others && wins_tie))
            nearest = i;
    }
    return nearest;
}

static vfile_status find_version(const judge *j, size_t *version)
{
    bool has_repair = false;
    bool has_rival;
    for (size_t i = 0; i < j->history->part_size; i++)
        has_repair |= j->history->part[i]->is_repair;
    bool sums_changes = !has_repair && j->history->options->flags & VF_FS_SUM_CHANGES;
    if (!has_repair && !sums_changes) {
        VF_TRY(measure(j, SUM_NONE));
        *version = find_nearest(j, &has_rival);
        size_t faults_by_size = j->distances[*version].faults;
        if (!has_rival)
            return VFILE_OK;
        VF_TRY(measure(j, SUM_AMBIGUOUS));
        *version = find_nearest(j, &has_rival);
        /* One file of the right size that fits no version is damage, or the only sign so far of a
         * skipped update. */
        const vf_distance *d = &j->distances[*version];
        if (d->faults == faults_by_size || vf_seems_another_version(d->tally) ||
            j->history->options->flags & VFILE_ANY_ORIGINAL)
            return VFILE_OK;
    }
    VF_TRY(measure(j, sums_changes ? SUM_CHANGES : SUM_ALL));
    *version = find_nearest(j, &has_rival);
    return VFILE_OK;
}

vfile_status vf_find_installed(vf_history *history, const vf_version_view *view, size_t newest,
                               const vfile_sink *progress, size_t *version, vf_distance *distance,
                               vfile_error *error)
{
    const vfile_allocator *allocator = &history->options->allocator;
    judge j = {history, view, newest, progress, .error = error};
    j.distances = vf_allocate_array(allocator, history->version_count, sizeof *j.distances);
    if (!j.distances)
        return VF_NO_MEMORY(error);
    vfile_status status = find_version(&j, version);
    if (status == VFILE_OK)
        *distance = j.distances[*version];
    vf_release(allocator, j.distances);
    return status;
}

#endif
