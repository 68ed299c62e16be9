#include "common/fitting/candidates.h"

#include "common/cli.h"
#include "common/fitting/input.h"
#include "common/fitting/member_names.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define MOST_SNIFFED 256 /* members looked into, when no name shows a patch */
/* A BPS copies from all over its original, and going back in a deflated one is costly. */
#define ORIGINAL_CACHE_BYTES ((size_t)40 << 20)

vfile_status candidates_open(candidates *self, const char *path, bool is_patch,
                             const vfile_options *options, vfile_error *error)
{
    *self = (candidates){.name = input_name(path),
                         .file = input_open(path, options, error),
                         .options = *options,
                         .is_patch = is_patch,
                         .pinned = ITSELF};
    if (!is_patch)
        self->options.cache_bytes = ORIGINAL_CACHE_BYTES;
    return self->file ? VFILE_OK : error->status;
}

void candidates_close(candidates *self)
{
    for (size_t i = 0; i < container_count(self->archive); i++)
        candidates_release(self, i);
    free((void *)self->handles);
    free(self->members);
    container_close(self->archive);
    vfile_close(self->file);
}

typedef bool member_test(candidates *self, size_t index);

static bool is_named_as_patch(candidates *self, size_t index)
{
    return member_is_patch(candidates_name(self, index));
}

static bool is_content(candidates *self, size_t index)
{
    const container_member *member = container_at(self->archive, index);
    return !member_is_clutter(member->name, member->size) && !member_is_patch(member->name);
}

static bool looks_like_patch(candidates *self, size_t index)
{
    vfile_error error;
    size_t memory;
    vfile *file = index < MOST_SNIFFED && is_content(self, index)
                      ? candidates_get(self, index, &error)
                      : NULL;
    bool is_patch = file && vfile_memory_needed(file, &memory, NULL) != VFILE_ERR_UNKNOWN_FORMAT;
    if (!is_patch)
        candidates_release(self, index);
    return is_patch;
}

static bool is_anything(candidates *self, size_t index)
{
    (void)self, (void)index;
    return true;
}

/* Puts first those that pass the test, in the archive's order. Tells whether there are any. */
static bool prefer(candidates *self, member_test *test)
{
    size_t count = container_count(self->archive);
    size_t rest = count;
    self->likely_count = 0;
    for (size_t i = 0; i < count; i++)
        self->members[test(self, i) ? self->likely_count++ : --rest] = i;
    return self->likely_count > 0;
}

static void rank_patches(candidates *self)
{
    /* A lone file that is no patch stays, so that the library can say what it is. */
    if (!prefer(self, is_named_as_patch) && !prefer(self, looks_like_patch) &&
        prefer(self, is_content) && self->likely_count > 1)
        self->likely_count = 0;
    self->has_players = self->likely_count > 0 && input_has(self->file, 0, "PK", 2);
    for (size_t i = 0; i < self->likely_count; i++)
        self->has_players &= member_is_for_player(candidates_name(self, self->members[i]));
}

vfile_status candidates_list(candidates *self, vfile_error *error)
{
    /* A patch for an archive has bits of one in it, and may pass for a self-extractor. */
    bool is_bare_patch =
        self->is_patch && !container_is_likely(self->file) && !input_has(self->file, 0, "MZ", 2);
    if (self->is_listed || is_bare_patch)
        return VFILE_OK;
    container *archive;
    vfile_status status = container_open(&archive, self->file, self->name, &self->options, error);
    self->is_listed = status == VFILE_OK;
    if (!archive)
        return status;
    self->members = calloc(container_count(archive) + 1, sizeof *self->members);
    self->handles = (vfile **)calloc(container_count(archive) + 1, sizeof(vfile *));
    if (!self->members || !self->handles) {
        container_close(archive);
        return cli_report(error, VFILE_ERR_NO_MEMORY, "out of memory");
    }
    self->archive = archive;
    if (self->is_patch)
        rank_patches(self);
    else if (!prefer(self, is_content))
        self->has_only_clutter = prefer(self, is_anything) && self->likely_count > 1;
    return VFILE_OK;
}

/* From the strictest reading of a name to the loosest. */
static bool matches(const char *member, const char *name, int looseness)
{
    const char *part = looseness / 2 ? member_base_name(member) : member;
    return (looseness % 2 ? strcasecmp(part, name) : strcmp(part, name)) == 0;
}

vfile_status candidates_pin(candidates *self, const char *name, vfile_error *error)
{
    vfile_status status = candidates_list(self, error);
    for (int looseness = 0; status == VFILE_OK && looseness < 4; looseness++) {
        for (size_t i = 0; i < container_count(self->archive); i++) {
            if (!matches(candidates_name(self, i), name, looseness))
                continue;
            if (self->pinned != ITSELF && looseness > 0)
                return cli_report(error, VFILE_ERR_ARGUMENT,
                                  "%s: several members are called %s; give the whole name",
                                  self->name, name);
            self->pinned = i;
        }
        if (self->pinned != ITSELF)
            return VFILE_OK;
    }
    return status == VFILE_OK ? VFILE_ERR_NOT_FOUND : status;
}

const char *candidates_name(const candidates *self, size_t member)
{
    return member == ITSELF ? self->name : container_at(self->archive, member)->name;
}

vfile *candidates_get(candidates *self, size_t member, vfile_error *error)
{
    if (member == ITSELF)
        return self->file;
    uint64_t size = container_at(self->archive, member)->size;
    if (self->is_patch && size > self->options.size_limit)
        cli_report(error, VFILE_ERR_LIMIT,
                   "%s: the patch inside is too large: expected at most %" PRIu64
                   " bytes, found %" PRIu64,
                   self->name, self->options.size_limit, size);
    else if (!self->handles[member])
        self->handles[member] = container_open_member(self->archive, member, error);
    return self->handles[member];
}

void candidates_release(candidates *self, size_t member)
{
    if (member != ITSELF) {
        vfile_close(self->handles[member]);
        self->handles[member] = NULL;
    }
}

void candidates_print(const candidates *self, size_t count)
{
    for (size_t i = 0; i < count; i++)
        cli_print_line(stderr, "  %s", candidates_name(self, self->members[i]));
}
