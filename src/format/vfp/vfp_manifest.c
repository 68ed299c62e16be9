#include "format/vfp/vfp_manifest.h"

#include "core/bounds.h"

#if VF_HAS_MANIFEST

#define OLD_SIDE 1U
#define NEW_SIDE 2U

typedef struct column {
    const uint8_t *next;
    size_t left;
} column;

/* The first problem sticks, and zeros are read from then on. */
typedef struct parser {
    vf_manifest *manifest;
    column columns[VF_MANIFEST_COLUMNS];
    const char *problem;
    char name[VF_MAX_NAME + 1]; /* of the latest entry */
    size_t name_length;
    /* By the length of its name, the sides on which each of that entry's parents is a folder. */
    uint8_t folder_sides[VF_MAX_NAME + 1];
    uint64_t source;  /* of the latest copy */
    size_t text_size; /* of all names and targets so far */
    vfile_error *error;
} parser;

static void require(parser *p, bool holds, const char *problem)
{
    if (!holds && !p->problem)
        p->problem = problem;
}

static const uint8_t *take(parser *p, column *from, uint64_t size)
{
    require(p, size <= from->left, "it ends early");
    if (p->problem)
        return NULL;
    from->next += (size_t)size;
    from->left -= (size_t)size;
    return from->next - (size_t)size;
}

/* Seven bits a byte, the lowest first, and at most 63 in all. */
static uint64_t take_number(parser *p, column *from)
{
    uint64_t value = 0;
    for (unsigned shift = 0; shift < 63; shift += 7) {
        const uint8_t *byte = take(p, from, 1);
        if (!byte)
            return 0;
        value |= (uint64_t)(*byte & 0x7F) << shift;
        if (*byte < 0x80)
            return value;
    }
    require(p, false, "a number is too large");
    return 0;
}

static const char *take_text(parser *p, size_t most)
{
    column *texts = &p->columns[VF_MANIFEST_TEXTS];
    const uint8_t *end = memchr(texts->next, 0, vf_min_size(texts->left, most + 1));
    require(p, end && end != texts->next, "a name or a link's target is empty or too long");
    const uint8_t *text = end ? take(p, texts, (size_t)(end - texts->next) + 1) : NULL;
    return text ? (const char *)text : "";
}

static uint32_t take_checksum(parser *p)
{
    const uint8_t *bytes = take(p, &p->columns[VF_MANIFEST_CHECKSUMS], VF_MANIFEST_CHECKSUM_SIZE);
    return bytes ? vf_le32(bytes) : 0;
}

static vfile_status count_text(parser *p, const char *text)
{
    p->text_size += strlen(text) + 1;
    return p->text_size <= VF_MAX_NAMES
               ? VFILE_OK
               : VF_FAIL(p->error, VFILE_ERR_LIMIT, p->manifest->owner,
                         "more than %u bytes of names", (unsigned)VF_MAX_NAMES);
}

static unsigned sides_of_kind(const vf_entry *entry, vfile_fs_kind kind)
{
    return (entry->before.kind == kind ? OLD_SIDE : 0) | (entry->after.kind == kind ? NEW_SIDE : 0);
}

/* In the entries' order, a name's parent is the previous name or one of that name's parents. */
static void check_parent(parser *p, const vf_entry *entry, size_t shared, const char *rest)
{
    size_t length = shared;
    while (length && p->name[length] != '/')
        length--;
    const char *slash = strrchr(rest, '/');
    bool is_in_previous = slash == rest && shared == p->name_length && shared;
    require(p, !slash || is_in_previous, "a name's folder is not listed");
    length = is_in_previous ? shared : length;
    unsigned sides = sides_of_kind(entry, VFILE_FS_MISSING) ^ (OLD_SIDE | NEW_SIDE);
    require(p, length == 0 || (p->folder_sides[length] & sides) == sides,
            "a name lies under something that is no folder");
}

static void take_name(parser *p, const vf_entry *entry)
{
    uint64_t claimed = take_number(p, &p->columns[VF_MANIFEST_SHARED_LENGTHS]);
    require(p, claimed <= p->name_length, "a name shares more than the one before it has");
    size_t shared = vf_min_size(claimed, p->name_length);
    const char *rest = take_text(p, VF_MAX_NAME - shared);
    require(p, *rest != p->name[shared] && vf_path_compare(p->name + shared, rest) < 0,
            "its names are out of order");
    size_t rest_length = strlen(rest);
    memcpy(p->name + shared, rest, rest_length + 1);
    require(p, vf_path_is_plain(p->name), "a name is absolute, or has an empty, . or .. component");
    check_parent(p, entry, shared, rest);
    p->name_length = shared + rest_length;
    p->folder_sides[p->name_length] = (uint8_t)sides_of_kind(entry, VFILE_FS_FOLDER);
}

static vf_side side_of_kind(parser *p, unsigned bits, uint64_t offset)
{
    static const uint8_t kinds[1U << VF_MANIFEST_KIND_BITS] = {
        [VF_MANIFEST_FOLDER] = VFILE_FS_FOLDER,
        [VF_MANIFEST_LINK] = VFILE_FS_LINK,
        [VF_MANIFEST_FILE] = VFILE_FS_FILE,
        [VF_MANIFEST_EXECUTABLE] = VFILE_FS_FILE};
    unsigned kind = bits % VF_COUNT(kinds);
    require(p, kind <= VF_MANIFEST_EXECUTABLE, "an entry is of an unknown kind");
    return (vf_side){
        .offset = offset, .kind = kinds[kind], .is_executable = kind == VF_MANIFEST_EXECUTABLE};
}

/* Takes a file's size or a link's target. */
static vfile_status take_content(parser *p, vf_side *side)
{
    if (side->kind == VFILE_FS_FILE)
        side->size = take_number(p, &p->columns[VF_MANIFEST_SIZES]);
    if (side->kind != VFILE_FS_LINK)
        return VFILE_OK;
    side->target = take_text(p, VF_MANIFEST_LONGEST_TARGET);
    return count_text(p, side->target);
}

static void take_stretches(parser *p, vf_entry *entry)
{
    uint64_t size = vf_stretch_count(entry->before.size) * VF_MANIFEST_CHECKSUM_SIZE;
    entry->checksums = take(p, &p->columns[VF_MANIFEST_CHECKSUMS], size);
    if (size && entry->checksums)
        entry->before.checksum = vf_le32(entry->checksums + size - VF_MANIFEST_CHECKSUM_SIZE);
}

/* It is stored as a step from the last one, since files are mostly moved by the folder. */
static uint32_t take_source(parser *p)
{
    uint64_t step = take_number(p, &p->columns[VF_MANIFEST_SIZES]);
    p->source += step % 2 ? ~(step / 2) : step / 2;
    return (uint32_t)vf_min(p->source, UINT32_MAX);
}

static void resolve_copy(parser *p, vf_entry *entry)
{
    const vf_manifest *manifest = p->manifest;
    size_t number = entry->source / VF_SIDES;
    const vf_entry *other = &manifest->entries[number < manifest->count ? number : 0];
    bool is_old = entry->source % VF_SIDES == VF_OLD;
    const vf_side *source = is_old ? &other->before : &other->after;
    require(p,
            number < manifest->count && source->kind == VFILE_FS_FILE &&
                (is_old || !(other->is_kept || other->is_copy)),
            "a copy has no file for its source");
    entry->after.size = source->size;
    entry->after.checksum = source->checksum;
}

static void add_size(parser *p, uint64_t *total, uint64_t size)
{
    require(p, vf_fits(*total, size, INT64_MAX), "its files are too large");
    *total += size;
}

static vfile_status take_entry(parser *p, vf_entry *entry, unsigned bits)
{
    vf_manifest *manifest = p->manifest;
    vf_side *before = &entry->before;
    vf_side *after = &entry->after;
    *before = side_of_kind(p, bits, manifest->original_size);
    *after = side_of_kind(p, bits >> VF_MANIFEST_KIND_BITS, manifest->result_size);
    entry->is_kept = bits & VF_MANIFEST_KEPT;
    entry->is_copy = bits & VF_MANIFEST_COPY;
    require(p, !entry->is_copy || (!entry->is_kept && after->kind == VFILE_FS_FILE),
            "an entry contradicts itself");
    bool has_content = before->kind == VFILE_FS_FILE || before->kind == VFILE_FS_LINK;
    require(p,
            entry->is_kept ? before->kind == after->kind && before->kind != VFILE_FS_MISSING
                           : before->kind != after->kind || has_content,
            "an entry contradicts itself");
    take_name(p, entry);
    VF_TRY(count_text(p, p->name));
    entry->name = vf_arena_copy(&manifest->names, manifest->allocator, p->name);
    if (!entry->name)
        return VF_NO_MEMORY(p->error);
    VF_TRY(take_content(p, before));
    take_stretches(p, entry);
    add_size(p, &manifest->original_size, before->size);
    if (entry->is_kept) {
        after->size = before->size;
        after->checksum = before->checksum;
        after->target = before->target;
        return VFILE_OK;
    }
    if (entry->is_copy) {
        entry->source = take_source(p);
        return VFILE_OK;
    }
    VF_TRY(take_content(p, after));
    after->checksum = after->size ? take_checksum(p) : 0;
    add_size(p, &manifest->result_size, after->size);
    return VFILE_OK;
}

static vfile_status find_columns(parser *p, column all)
{
    uint64_t version = take_number(p, &all);
    if (!p->problem && version != VF_MANIFEST_VERSION)
        return VF_FAIL(p->error, VFILE_ERR_UNSUPPORTED, p->manifest->owner,
                       "unsupported manifest: expected version %u, found %" PRIu64,
                       VF_MANIFEST_VERSION, version);
    uint64_t sizes[VF_MANIFEST_COLUMNS];
    for (size_t i = 0; i < VF_MANIFEST_COLUMNS; i++)
        sizes[i] = take_number(p, &all);
    for (size_t i = 0; i < VF_MANIFEST_COLUMNS; i++) {
        p->columns[i].next = take(p, &all, sizes[i]);
        p->columns[i].left = p->problem ? 0 : (size_t)sizes[i];
    }
    require(p, all.left == 0, "bytes follow its columns");
    return VFILE_OK;
}

static vfile_status take_entries(parser *p)
{
    vf_manifest *manifest = p->manifest;
    column *kinds = &p->columns[VF_MANIFEST_KINDS];
    if (kinds->left > VF_MAX_MEMBERS)
        return VF_FAIL(p->error, VFILE_ERR_LIMIT, p->manifest->owner, "more than %u names",
                       (unsigned)VF_MAX_MEMBERS);
    require(p, kinds->left <= p->columns[VF_MANIFEST_TEXTS].left / 2, "it ends early");
    if (p->problem)
        return VFILE_OK;
    manifest->entries = vf_allocate_zeroed(manifest->allocator, kinds->left * sizeof(vf_entry));
    if (!manifest->entries)
        return VF_NO_MEMORY(p->error);
    for (; kinds->left && !p->problem; kinds->left--)
        VF_TRY(take_entry(p, &manifest->entries[manifest->count++], *kinds->next++));
    for (size_t i = 0; i < VF_MANIFEST_COLUMNS; i++)
        require(p, p->columns[i].left == 0, "a column is longer than its entries");
    for (size_t i = 0; i < manifest->count && !p->problem; i++)
        if (manifest->entries[i].is_copy)
            resolve_copy(p, &manifest->entries[i]);
    return VFILE_OK;
}

vfile_status vf_manifest_parse(vf_manifest *manifest, vfile_error *error)
{
    parser p = {.manifest = manifest, .error = error};
    VF_TRY(find_columns(&p, (column){manifest->bytes.items, manifest->bytes.count}));
    VF_TRY(take_entries(&p));
    return p.problem ? VF_FAIL(error, VFILE_ERR_CORRUPT, manifest->owner, "corrupt manifest: %s",
                               p.problem)
                     : VFILE_OK;
}

void vf_manifest_free(vf_manifest *manifest)
{
    vf_release(manifest->allocator, manifest->entries);
    vf_arena_free(&manifest->names, manifest->allocator);
    vf_array_free(&manifest->bytes, manifest->allocator);
}

uint64_t vf_manifest_version(const vf_manifest *manifest, unsigned side)
{
    vf_xxh64_state id;
    vf_xxh64_start(&id, 0);
    for (const vf_entry *e = manifest->entries; e < manifest->entries + manifest->count; e++) {
        const vf_side *state = side == VF_OLD ? &e->before : &e->after;
        if (state->kind == VFILE_FS_MISSING)
            continue;
        uint8_t record[1 + 8 + VF_MANIFEST_CHECKSUM_SIZE];
        record[0] = state->kind == VFILE_FS_FOLDER ? VF_MANIFEST_FOLDER
                    : state->kind == VFILE_FS_LINK ? VF_MANIFEST_LINK
                    : state->is_executable         ? VF_MANIFEST_EXECUTABLE
                                                   : VF_MANIFEST_FILE;
        vf_put_le(record + 1, state->size, 8);
        vf_put_le32(record + 1 + 8, state->checksum);
        vf_xxh64_add(&id, e->name, strlen(e->name) + 1);
        vf_xxh64_add(&id, record, state->kind == VFILE_FS_FILE ? sizeof record : 1);
        if (state->target)
            vf_xxh64_add(&id, state->target, strlen(state->target) + 1);
    }
    return vf_max(vf_xxh64_end(&id), 1);
}

const vf_entry *vf_manifest_find(const vf_manifest *manifest, const char *name)
{
    for (size_t low = 0, high = manifest->count; low < high;) {
        size_t middle = (low + high) / 2;
        const vf_entry *entry = &manifest->entries[middle];
        int order = vf_path_compare(entry->name, name);
        if (order == 0)
            return entry;
        if (order < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return NULL;
}

void vf_manifest_mark_needed(vf_manifest *manifest, uint64_t offset, uint64_t size)
{
    size_t low = 0;
    for (size_t high = manifest->count; high - low > 1;) {
        size_t middle = (low + high) / 2;
        if (manifest->entries[middle].before.offset <= offset)
            low = middle;
        else
            high = middle;
    }
    for (; low < manifest->count && manifest->entries[low].before.offset < offset + size; low++) {
        vf_entry *entry = &manifest->entries[low];
        entry->is_needed |= entry->is_kept && offset < entry->before.offset + entry->before.size &&
                            entry->before.size;
    }
}

#endif
