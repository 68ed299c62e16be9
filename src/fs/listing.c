/* A folder is a prefix that some names share, and listing it merges that range of each layer. */
#include "fs/listing.h"

#include "fs/lookup.h"
#include "fs/patch_names.h"
#include "fs/signed_layers.h"

#if VFILE_WITH_FS

/* A hidden patch takes its signature with it. */
static bool is_hidden(vf_found found)
{
    vf_found signed_file = found.layer->fs->keys ? vf_fs_find_signed(found) : (vf_found){0};
    return vf_is_hidden_patch(signed_file.member ? signed_file : found);
}

static vfile_fs_kind kind_shown(const vfile_fs *fs, vf_found found, uint32_t flags)
{
    if (!found.member || (!(flags & VFILE_FS_UNPATCHED) && is_hidden(found)))
        return VFILE_FS_MISSING;
    if (found.member->kind == VF_MEMBER_LINK && flags & VFILE_FS_LINKS)
        return VFILE_FS_LINK;
    return vf_fs_follow(fs, found).member ? VFILE_FS_FILE : VFILE_FS_MISSING;
}

vfile_fs_kind vf_fs_classify(const vfile_fs *fs, const char *name, uint32_t flags, vf_found *found)
{
    vf_prefix folder;
    *found = *name ? vf_fs_find(fs, name, flags) : (vf_found){0};
    vfile_fs_kind kind = kind_shown(fs, *found, flags);
    /* A file hides a folder of its name, unless its own layer spells only the folder exactly so. */
    if (kind != VFILE_FS_MISSING &&
        (strcmp(vf_found_name(*found), vf_name_bare(name)) == 0 || !vf_prefix_make(&folder, name) ||
         !vf_catalog_has_prefix(&found->layer->catalog, folder.text, true)))
        return kind;
    if (!vf_fs_find_folder(fs, name, &folder))
        return VFILE_FS_MISSING;
    *found = vf_fs_folder_member(fs, &folder);
    return VFILE_FS_FOLDER;
}

vfile_fs_kind vfile_fs_exists(const vfile_fs *fs, const char *name)
{
    vf_found found;
    return fs && name ? vf_fs_classify(fs, name, 0, &found) : VFILE_FS_MISSING;
}

/* Where a listing stands in one layer. */
typedef struct cursor {
    vf_found at; /* without a member once it has left the folder */
    size_t next_rank;
    bool is_exact; /* the layer has the folder as the caller spelt it, so skip other spellings */
} cursor;

typedef struct listing {
    const vfile_fs *fs;
    vf_prefix folder;
    uint32_t flags;
    cursor *cursors; /* one for each layer that shows, the top one first */
    size_t cursor_count;
    vf_member_visitor *visit_member;
    void *member_context;
    vfile_fs_visitor *visit;
    void *context;
    vf_array spellings; /* of const char *: names that start with one subfolder's */
    size_t spelling_length;
    vf_found incomplete; /* a folder that its layer could not list in full */
    vfile_error *error;
} listing;

static void advance(listing *l, cursor *c)
{
    const vf_prefix *folder = &l->folder;
    while ((c->at.member = vf_catalog_ranked(&c->at.layer->catalog, c->next_rank++)) != NULL) {
        const char *name = vf_found_name(c->at);
        if (vf_name_compare(name, folder->text, folder->length) != 0)
            break;
        if (c->at.member->is_alias || !vf_member_counts(c->at.layer, c->at.member, l->flags) ||
            (c->is_exact && strncmp(name, folder->text, folder->length) != 0))
            continue;
        if ((c->at.member->is_unreadable || c->at.member->has_long_names) &&
            (l->flags & VFILE_FS_RECURSIVE || !name[folder->length]))
            l->incomplete = c->at;
        return;
    }
    c->at.member = NULL;
}

static const char *first_name(const listing *l)
{
    const char *first = NULL;
    for (size_t i = 0; i < l->cursor_count; i++) {
        const char *name = l->cursors[i].at.member ? vf_found_name(l->cursors[i].at) : NULL;
        if (name && (!first || vf_name_compare(name, first, SIZE_MAX) < 0))
            first = name;
    }
    return first;
}

static bool is_at(const cursor *c, const char *name, size_t length)
{
    return c->at.member && vf_name_compare(vf_found_name(c->at), name, length) == 0;
}

/* Visits each spelling of `name` in the top layer that has any. */
static vfile_status pass_name(listing *l, const char *name)
{
    vf_found shown = {0};
    for (cursor *c = l->cursors; c < l->cursors + l->cursor_count; c++) {
        for (; is_at(c, name, SIZE_MAX); advance(l, c)) {
            const char *own = vf_found_name(c->at);
            if (shown.member &&
                (shown.layer != c->at.layer || strcmp(own, vf_found_name(shown)) == 0 ||
                 strncmp(own, vf_found_name(shown), l->folder.length) != 0))
                continue;
            shown = c->at;
            VF_TRY(l->visit_member(l->member_context, shown, l->error));
        }
    }
    return VFILE_OK;
}

static vfile_status tell_caller(const listing *l, const char *name, vfile_fs_kind kind)
{
    vfile_status status = l->visit(l->context, name + l->folder.length, kind);
    return status == VFILE_OK ? status : VF_FAIL(l->error, status, NULL, "the listing was stopped");
}

/* The folder's path is the first `length` bytes of `name`. */
static vfile_status show_folder(const listing *l, const char *name, size_t length)
{
    char path[VF_MAX_NAME + 1];
    vf_found found;
    memcpy(path, name, length);
    path[length] = '\0';
    vfile_fs_kind kind = vf_fs_classify(l->fs, path, l->flags, &found);
    return kind == VFILE_FS_FILE || kind == VFILE_FS_LINK ? VFILE_OK
                                                          : tell_caller(l, path, VFILE_FS_FOLDER);
}

static vfile_status show_member(void *context, vf_found found, vfile_error *error)
{
    const listing *l = context;
    (void)error;
    const char *name = vf_found_name(found);
    if (found.member->kind == VF_MEMBER_FOLDER)
        return l->flags & VFILE_FS_FOLDERS && name[l->folder.length]
                   ? show_folder(l, name, strlen(name) - 1)
                   : VFILE_OK;
    vfile_fs_kind kind = kind_shown(l->fs, found, l->flags);
    return kind == VFILE_FS_MISSING ? VFILE_OK : tell_caller(l, name, kind);
}

static int compare_spellings(const listing *l, const char *a, const char *b)
{
    return memcmp(a + l->folder.length, b + l->folder.length,
                  l->spelling_length - l->folder.length);
}

static bool is_spelt_before(const void *context, uint32_t a, uint32_t b)
{
    const listing *l = context;
    const char *const *names = l->spellings.items;
    return compare_spellings(l, names[a], names[b]) < 0;
}

/* Moves the cursors past a subfolder. It goes by its top layer's spelling; but a layer that has it
 * in several, such as Pod and pod, keeps them all. */
static vfile_status collect_spellings(listing *l, const char *name)
{
    l->spellings.count = 0;
    for (cursor *c = l->cursors; c < l->cursors + l->cursor_count; c++) {
        size_t above = l->spellings.count;
        for (const char *last = NULL; is_at(c, name, l->spelling_length + 1); advance(l, c)) {
            if (last && compare_spellings(l, last, vf_found_name(c->at)) == 0)
                continue;
            last = vf_found_name(c->at);
            if (!vf_array_append(&l->spellings, &l->fs->options.allocator, &last, 1, sizeof last))
                return VF_NO_MEMORY(l->error);
        }
        if (above && l->spellings.count == above + 1)
            l->spellings.count = above;
    }
    return VFILE_OK;
}

static vfile_status pass_subfolder(listing *l, const char *name, size_t length)
{
    l->spelling_length = length;
    VF_TRY(collect_spellings(l, name));
    const char *const *names = l->spellings.items;
    if (l->spellings.count == 1)
        return show_folder(l, names[0], length);
    const vfile_allocator *allocator = &l->fs->options.allocator;
    uint32_t *order = vf_sorted_order(allocator, l->spellings.count, is_spelt_before, l);
    if (!order)
        return VF_NO_MEMORY(l->error);
    vfile_status status = VFILE_OK;
    for (size_t i = 0; i < l->spellings.count && status == VFILE_OK; i++)
        if (i == 0 || is_spelt_before(l, order[i - 1], order[i]))
            status = show_folder(l, names[order[i]], length);
    vf_release(allocator, order);
    return status;
}

static vfile_status merge_layers(listing *l)
{
    const vfile_allocator *allocator = &l->fs->options.allocator;
    l->cursors = vf_allocate_array(allocator, l->fs->layer_count, sizeof *l->cursors);
    if (!l->cursors)
        return VF_NO_MEMORY(l->error);
    for (vf_layer *layer = l->fs->top; layer; layer = vf_layer_beneath(layer)) {
        cursor *c = &l->cursors[l->cursor_count++];
        *c = (cursor){.at.layer = layer,
                      .next_rank = vf_catalog_rank(&layer->catalog, l->folder.text),
                      .is_exact = vf_catalog_has_prefix(&layer->catalog, l->folder.text, true)};
        advance(l, c);
    }
    vfile_status status = VFILE_OK;
    for (const char *name; status == VFILE_OK && (name = first_name(l)) != NULL;) {
        const char *slash =
            l->flags & VFILE_FS_RECURSIVE ? NULL : strchr(name + l->folder.length, '/');
        status = slash ? pass_subfolder(l, name, (size_t)(slash - name)) : pass_name(l, name);
    }
    vf_array_free(&l->spellings, allocator);
    vf_release(allocator, l->cursors);
    return status;
}

vfile_status vf_fs_walk(const vfile_fs *fs, vf_member_visitor *visit, void *context,
                        vfile_error *error)
{
    listing l = {.fs = fs,
                 .flags = VFILE_FS_RECURSIVE | VFILE_FS_LINKS | VF_FS_ABSENT,
                 .visit_member = visit,
                 .member_context = context,
                 .error = error};
    return merge_layers(&l);
}

vfile_status vfile_fs_list(const vfile_fs *fs, const char *folder, uint32_t flags,
                           vfile_fs_visitor *visit, void *context, vfile_error *error)
{
    if (!fs || !folder || !visit)
        return VF_NULL_ARGUMENT(error);
    listing l = {.fs = fs,
                 .flags = flags & ~VF_FS_ABSENT,
                 .visit_member = show_member,
                 .member_context = &l,
                 .visit = visit,
                 .context = context,
                 .error = error};
    if (!vf_fs_find_folder(fs, folder, &l.folder))
        return vf_fs_fail_missing(fs, folder, NULL) == VFILE_ERR_NOT_FOUND
                   ? VF_FAIL(error, VFILE_ERR_NOT_FOUND, folder, "is not a folder in any layer")
                   : vf_fs_fail_missing(fs, folder, error);
    VF_TRY(merge_layers(&l));
    return l.incomplete.member ? vf_fs_fail_incomplete(l.incomplete, error) : VFILE_OK;
}

#endif
