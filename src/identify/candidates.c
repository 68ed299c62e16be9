#include "identify/candidates.h"

#include "identify/names.h"

#if VF_CAN_FIT

#define MOST_SNIFFED 256 /* members looked into, when no name shows a patch */

/* The tests that make a member likely. Each is tried only if no member passes those before it. */
typedef enum test {
    NAMED_AS_PATCH,
    CONTENT_IS_PATCH, /* and its name is not that of clutter */
    CLUTTER_IS_PATCH,
    NAMED_AS_CONTENT,
    IS_ANYTHING
} test;

static vfile *open_member(vf_candidates *self, const vf_member *member, vfile_error *error)
{
    uint64_t limit = self->container.options.size_limit;
    if (!self->are_patches || member->size <= limit)
        return vf_container_open(&self->container, member, error);
    return vf_opened(NULL, VF_FAIL(error, VFILE_ERR_LIMIT, self->container.file->name,
                                   "the patch inside is too large: expected at most %" PRIu64
                                   " bytes, found %" PRIu64,
                                   limit, member->size));
}

static vfile_status sniff(vf_candidates *self, const vf_member *member, bool *is_patch,
                          vfile_error *error)
{
    vfile_error failure;
    vfile_identity identity = {0};
    vfile *file = open_member(self, member, &failure);
    vfile_status status = file ? vfile_identify(file, &identity, &failure) : failure.status;
    vfile_close(file);
    *is_patch = identity.kind == VFILE_KIND_PATCH || identity.kind == VFILE_KIND_UPDATE;
    return vf_is_fault(status) ? vf_forward(error, &failure) : VFILE_OK;
}

static vfile_status passes(vf_candidates *self, const vf_member *member, test which, bool *result,
                           vfile_error *error)
{
    const char *name = member->name;
    const vf_format *format = which == NAMED_AS_PATCH ? vf_format_named(name, false) : NULL;
    bool is_content = which != NAMED_AS_PATCH && vf_role_of(name, member->size) >= VF_ROLE_UNKNOWN;
    *result = which == IS_ANYTHING || (which == NAMED_AS_CONTENT && is_content);
    if (vf_is_resource_fork(name))
        return VFILE_OK;
    if (format)
        *result = vf_base_name(name)[0] != '.' && !(format->is_archive && self->shuns_archives);
    if (which == (is_content ? CONTENT_IS_PATCH : CLUTTER_IS_PATCH) && self->count < MOST_SNIFFED)
        return sniff(self, member, result, error);
    return VFILE_OK;
}

/* Fills `names` with the members that pass the test, and then with the others. Those wait at the
 * array's far end meanwhile, which is why it has twice the length. */
static vfile_status sort_by(vf_candidates *self, test which, vfile_error *error)
{
    const vf_catalog *catalog = &self->container.catalog;
    const char **others = self->names + catalog->members.count;
    self->count = self->likely_count = 0;
    for (size_t i = 0; i < catalog->members.count; i++) {
        const vf_member *member = vf_catalog_member(catalog, i);
        const char *name = member->name;
        bool is_likely;
        /* Of two members with one name, the later replaces the earlier. */
        if (member->kind != VF_MEMBER_FILE || member->is_alias ||
            vf_catalog_find(catalog, name) != member)
            continue;
        VF_TRY(passes(self, member, which, &is_likely, error));
        if (is_likely)
            self->names[self->likely_count++] = name;
        else
            others[self->count - self->likely_count] = name;
        self->count++;
    }
    memmove((void *)(self->names + self->likely_count), (const void *)others,
            (self->count - self->likely_count) * sizeof *others);
    return VFILE_OK;
}

static vfile_status rank(vf_candidates *self, vfile_error *error)
{
    test last = self->are_patches ? NAMED_AS_CONTENT : IS_ANYTHING;
    for (test which = self->are_patches ? NAMED_AS_PATCH : NAMED_AS_CONTENT;
         which <= last && !self->likely_count; which++) {
        VF_TRY(sort_by(self, which, error));
        self->is_guess = which == last;
    }
    /* A lone file that is no patch stays, so that opening it can say what it is. */
    if (self->are_patches && self->is_guess && self->likely_count > 1)
        self->likely_count = 0;
    self->has_players = self->are_patches && self->likely_count > 0 &&
                        self->container.kind == &vf_archive_kinds[VF_ARCHIVE_ZIP];
    for (size_t i = 0; i < self->likely_count; i++)
        self->has_players &= vf_player_of(self->names[i]) != 0;
    return VFILE_OK;
}

vfile_status vf_candidates_list(vf_candidates *self, const vf_archive_kind *kind,
                                vfile_error *error)
{
    vf_container *container = &self->container;
    vfile_status status = vf_container_list(container, kind, error);
    /* Nothing in such a frame says that it refers to another file. */
    if (status == VFILE_ERR_CORRUPT && self->are_patches &&
        kind == &vf_archive_kinds[VF_ARCHIVE_ZSTD])
        return VF_FAIL(error, VFILE_ERR_UNKNOWN_FORMAT, container->file->name,
                       "unknown patch format: it is a zstd file that does not unpack alone, so it "
                       "is damaged or was made by zstd --patch-from, which vfile does not read; "
                       "apply it with zstd -d --patch-from");
    VF_TRY(status);
    self->names = (const char **)vf_allocate_array(
        &container->options.allocator, container->catalog.members.count + 1, 2 * sizeof(char *));
    return self->names ? rank(self, error) : VF_NO_MEMORY(error);
}

vfile *vf_candidates_open(vf_candidates *self, size_t index, vfile_error *error)
{
    return open_member(self, vf_catalog_find(&self->container.catalog, self->names[index]), error);
}

/* From the strictest reading of a name to the loosest. */
static bool matches(const char *member, const char *name, int looseness)
{
    const char *part = looseness / 2 ? vf_base_name(member) : member;
    return (looseness % 2 ? vf_name_compare(part, name, SIZE_MAX) : strcmp(part, name)) == 0;
}

vfile_status vf_candidates_find(const vf_candidates *self, const char *name, size_t *index,
                                vfile_error *error)
{
    size_t found = 0;
    for (int looseness = 0; looseness < 4 && !found; looseness++) {
        for (size_t i = 0; i < self->count; i++) {
            if (matches(self->names[i], vf_name_bare(name), looseness)) {
                *index = i;
                found++;
            }
        }
    }
    if (found > 1)
        return VF_FAIL(error, VFILE_ERR_ARGUMENT, self->container.file->name,
                       "several members are called %s; give the whole name", name);
    return found ? VFILE_OK : VFILE_ERR_NOT_FOUND;
}

void vf_candidates_free(vf_candidates *self)
{
    vf_release(&self->container.options.allocator, (void *)self->names);
    vf_container_free(&self->container);
    *self = (vf_candidates){.container = self->container, .are_patches = self->are_patches};
}

#endif
