#include "archive/catalog.h"

#include "core/bounds.h"
#include "core/bytes.h"
#include "core/name_fold.h"

#if !VF_IS_BARE

/* A name that finds no slot this near is left to binary search, so that names made to collide
 * cannot make anything slow. */
#define MOST_PROBES 8
/* Folded names have no such fallback. Their table is half full, so chance makes no such run. */
#define MOST_FOLDED_PROBES 96

/* A slot has a member's number + 1 in these bits, and part of its name's hash in the others. So a
 * probe passes other names without fetching them, which in a large catalog misses the cache. */
#define NUMBER_MASK (2U * VF_MAX_MEMBERS - 1)

static unsigned fold(char c)
{
    unsigned byte = (unsigned char)c;
    return byte - 'A' < 26 ? byte + ('a' - 'A') : byte;
}

int vf_name_compare(const char *a, const char *b, size_t most)
{
    for (; most; a++, b++, most--)
        if (!*a || (*a != *b && fold(*a) != fold(*b)))
            return (int)fold(*a) - (int)fold(*b);
    return 0;
}

const char *vf_name_bare(const char *name)
{
    while (name[0] == '.' && name[1] == '/')
        name += 2;
    return name;
}

const char *vf_name_extension(const char *name)
{
    const char *dot = strrchr(name, '.');
    return dot && !strchr(dot, '/') ? dot + 1 : "";
}

size_t vf_without_digits(const char *text, size_t length)
{
    while (length && text[length - 1] >= '0' && text[length - 1] <= '9')
        length--;
    return length;
}

bool vf_has_extension(const char *name, const char *words, bool allows_number)
{
    const char *extension = vf_name_extension(name);
    size_t length = strlen(extension);
    size_t shortest = allows_number ? vf_without_digits(extension, length) : length;
    for (; *words; words += strspn(words, " ")) {
        size_t size = strcspn(words, " ");
        if (size >= shortest && size <= length && vf_name_compare(extension, words, size) == 0)
            return true;
        words += size;
    }
    return false;
}

/* Takes eight bytes at a time. Setting bit 5 of each folds the letters, and a few other bytes. */
static uint32_t hash(const char *name)
{
    const uint64_t case_bits = 0x2020202020202020U;
    size_t left = strlen(name);
    uint64_t value = left;
    for (; left >= sizeof value; name += sizeof value, left -= sizeof value)
        value = vf_stamp_add(value, vf_le64((const uint8_t *)name) | case_bits);
    uint64_t tail = 0;
    while (left)
        tail = tail << 8 | (unsigned char)name[--left];
    return (uint32_t)(vf_stamp_add(vf_stamp_add(value, tail | case_bits), 0) >> 32);
}

static vfile_status fail_too_many(const vf_catalog *catalog, vfile_error *error)
{
    return VF_FAIL(error, VFILE_ERR_LIMIT, catalog->owner,
                   "more than %u members, or %u bytes of names", (unsigned)VF_MAX_MEMBERS,
                   (unsigned)VF_MAX_NAMES);
}

/* Stores `text` and a NUL, with room for `spare` bytes more. */
static vfile_status store(vf_catalog *catalog, const char *text, size_t length, size_t spare,
                          char **stored, vfile_error *error)
{
    if (length >= VF_MAX_NAMES || catalog->names.size + length >= VF_MAX_NAMES)
        return fail_too_many(catalog, error);
    *stored = vf_arena_take(&catalog->names, catalog->allocator, length + spare + 1);
    if (!*stored)
        return VF_NO_MEMORY(error);
    memcpy(*stored, text, length);
    return VFILE_OK;
}

vfile_status vf_catalog_append(vf_catalog *catalog, const vf_member *member, vfile_error *error)
{
    if (catalog->members.count == VF_MAX_MEMBERS)
        return fail_too_many(catalog, error);
    return vf_array_append(&catalog->members, catalog->allocator, member, 1, sizeof *member)
               ? VFILE_OK
               : VF_NO_MEMORY(error);
}

static vfile_status add(vf_catalog *catalog, vf_member member, const char *name, size_t length,
                        char separator, vfile_error *error)
{
    bool is_folder = member.kind == VF_MEMBER_FOLDER;
    length -= is_folder && length && (name[length - 1] == '/' || name[length - 1] == separator);
    if (length > VF_MAX_NAME)
        return VF_FAIL(error, VFILE_ERR_LIMIT, catalog->owner, "a name is longer than %u bytes",
                       (unsigned)VF_MAX_NAME);
    char *stored;
    VF_TRY(store(catalog, name, length, is_folder, &stored, error));
    for (char *c = stored; separator != '/' && (c = strchr(c, separator)) != NULL;)
        *c = '/';
    if (is_folder && *stored)
        stored[strlen(stored)] = '/';
    member.name = vf_name_bare(stored);
    return vf_catalog_append(catalog, &member, error);
}

vfile_status vf_catalog_add_exact(vf_catalog *catalog, vf_member member, const char *name,
                                  size_t length, vfile_error *error)
{
    return add(catalog, member, name, length, '/', error);
}

vfile_status vf_catalog_add(vf_catalog *catalog, vf_member member, const char *name, size_t length,
                            vfile_error *error)
{
    return add(catalog, member, name, length, '\\', error);
}

vfile_status vf_catalog_set_target(vf_catalog *catalog, size_t number, const char *target,
                                   size_t length, vfile_error *error)
{
    char *stored;
    VF_TRY(store(catalog, target, length, 0, &stored, error));
    vf_member *member = (vf_member *)catalog->members.items + number;
    member->kind = VF_MEMBER_LINK;
    member->target = stored;
    return VFILE_OK;
}

static const char *name_of(const vf_catalog *catalog, size_t number)
{
    return vf_catalog_member(catalog, number)->name;
}

static int compare_exactly(const char *a, const char *b)
{
    int order = vf_name_compare(a, b, SIZE_MAX);
    return order ? order : strcmp(a, b);
}

static bool sorts_before(const void *context, uint32_t a, uint32_t b)
{
    int order = compare_exactly(name_of(context, a), name_of(context, b));
    return order ? order < 0 : a > b;
}

/* The slot that holds `name` or is free for it, or NULL. */
static uint32_t *probe(const vf_catalog *catalog, const char *name, uint32_t name_hash)
{
    for (size_t i = 0; i < MOST_PROBES; i++) {
        uint32_t *slot = &catalog->slots[(name_hash + i) & catalog->slot_mask];
        if (!*slot)
            return slot;
        if ((*slot ^ name_hash) & ~NUMBER_MASK)
            continue;
        const char *other = name_of(catalog, (*slot & NUMBER_MASK) - 1);
        if (strcmp(other, name) == 0 || vf_name_compare(other, name, SIZE_MAX) == 0)
            return slot;
    }
    return NULL;
}

void vf_catalog_expect(const vf_catalog *catalog, const char *name)
{
    vf_prefetch(&catalog->slots[hash(name) & catalog->slot_mask]);
}

static bool is_ascii(const char *name)
{
    unsigned bits = 0;
    while (*name)
        bits |= (unsigned char)*name++;
    return bits < 0x80;
}

/* As probe(), among the names that are not ASCII. */
static uint32_t *probe_folded(const vf_catalog *catalog, const char *name)
{
    size_t length = strlen(name);
    size_t home = vf_name_fold_hash(name, length);
    for (size_t i = 0; i < MOST_FOLDED_PROBES; i++) {
        uint32_t *slot = &catalog->folded_slots[(home + i) & catalog->slot_mask];
        const char *other = *slot ? name_of(catalog, *slot - 1) : NULL;
        if (!other || vf_names_alike(other, strlen(other), name, length))
            return slot;
    }
    return NULL;
}

static bool index_folded(vf_catalog *catalog, size_t number)
{
    size_t size = (catalog->slot_mask + 1) * sizeof *catalog->folded_slots;
    if (!catalog->folded_slots)
        catalog->folded_slots = vf_allocate_zeroed(catalog->allocator, size);
    uint32_t *slot = catalog->folded_slots ? probe_folded(catalog, name_of(catalog, number)) : NULL;
    if (slot)
        *slot = (uint32_t)number + 1;
    return catalog->folded_slots != NULL;
}

vfile_status vf_catalog_index(vf_catalog *catalog, vfile_error *error)
{
    size_t count = catalog->members.count;
    size_t slot_count = 2;
    while (slot_count < 2 * count)
        slot_count *= 2;
    catalog->slot_mask = slot_count - 1;
    catalog->slots = vf_allocate_zeroed(catalog->allocator, slot_count * sizeof *catalog->slots);
    catalog->sorted = vf_sorted_order(catalog->allocator, count, sorts_before, catalog);
    if (!catalog->slots || !catalog->sorted)
        return VF_NO_MEMORY(error);
    for (size_t number = 0; number < count; number++) {
        if (number + VF_NAMES_AHEAD < count)
            vf_catalog_expect(catalog, name_of(catalog, number + VF_NAMES_AHEAD));
        uint32_t name_hash = hash(name_of(catalog, number));
        uint32_t *slot = probe(catalog, name_of(catalog, number), name_hash);
        catalog->has_twins |= slot && *slot;
        if (slot)
            *slot = (name_hash & ~NUMBER_MASK) | ((uint32_t)number + 1);
        if (!is_ascii(name_of(catalog, number)) && !index_folded(catalog, number))
            return VF_NO_MEMORY(error);
    }
    return VFILE_OK;
}

void vf_catalog_free(vf_catalog *catalog)
{
    vf_array_free(&catalog->members, catalog->allocator);
    vf_arena_free(&catalog->names, catalog->allocator);
    vf_release(catalog->allocator, catalog->sorted);
    vf_release(catalog->allocator, catalog->slots);
    vf_release(catalog->allocator, catalog->folded_slots);
    vfile_close(catalog->archive);
    if (VF_HOLDS_FOLDERS && catalog->is_held)
        vf_os_close(catalog->folder);
}

static size_t search(const vf_catalog *catalog, const char *name, bool is_exact)
{
    size_t low = 0;
    for (size_t high = catalog->members.count; low < high;) {
        size_t middle = (low + high) / 2;
        const char *other = name_of(catalog, catalog->sorted[middle]);
        if ((is_exact ? compare_exactly(other, name) : vf_name_compare(other, name, SIZE_MAX)) < 0)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

size_t vf_catalog_rank(const vf_catalog *catalog, const char *name)
{
    return search(catalog, name, false);
}

const vf_member *vf_catalog_ranked(const vf_catalog *catalog, size_t rank)
{
    return rank < catalog->members.count ? vf_catalog_member(catalog, catalog->sorted[rank]) : NULL;
}

bool vf_catalog_has_prefix(const vf_catalog *catalog, const char *prefix, bool is_exact)
{
    size_t length = strlen(prefix);
    for (size_t rank = vf_catalog_rank(catalog, prefix); rank < catalog->members.count; rank++) {
        const char *name = name_of(catalog, catalog->sorted[rank]);
        if (vf_name_compare(name, prefix, length) != 0)
            break;
        if (!is_exact || strncmp(name, prefix, length) == 0)
            return true;
    }
    return false;
}

const vf_member *vf_catalog_find_alike(const vf_catalog *catalog, const char *name)
{
    const uint32_t *slot =
        catalog->folded_slots && !is_ascii(name) ? probe_folded(catalog, name) : NULL;
    return slot && *slot ? vf_catalog_member(catalog, *slot - 1) : NULL;
}

const vf_member *vf_catalog_find(const vf_catalog *catalog, const char *name)
{
    const uint32_t *slot = probe(catalog, name, hash(name));
    const vf_member *any =
        slot && *slot ? vf_catalog_member(catalog, (*slot & NUMBER_MASK) - 1) : NULL;
    if (slot && (!any || !catalog->has_twins || strcmp(any->name, name) == 0))
        return any;
    const vf_member *member = vf_catalog_ranked(catalog, search(catalog, name, true));
    if (member && strcmp(member->name, name) == 0)
        return member;
    if (any)
        return any;
    member = vf_catalog_ranked(catalog, search(catalog, name, false));
    return member && vf_name_compare(member->name, name, SIZE_MAX) == 0 ? member : NULL;
}

#endif
