#include "install/name_table.h"

#include "core/name_fold.h"

#include <string.h>

#if VF_HAS_UPDATER

#define FIRST_SLOT_COUNT 256U /* any power of two; this one holds a small game without growing */

const vfile_fs_state vf_missing = {.kind = VFILE_FS_MISSING};

void *vf_names_allocate(vf_name_table *table, size_t count, size_t item_size)
{
    const size_t alignment = sizeof(uint64_t);
    uint8_t *bytes =
        count < SIZE_MAX / 2 / item_size
            ? vf_arena_take(&table->arena, table->allocator, count * item_size + alignment - 1)
            : NULL;
    return bytes ? bytes + (alignment - (uintptr_t)bytes % alignment) % alignment : NULL;
}

const char *vf_names_keep(vf_name_table *table, const char *text)
{
    return vf_arena_copy(&table->arena, table->allocator, text);
}

/* The slot that holds the first `length` bytes of `path`, or is free for them. The table's address
 * seeds the hash, so that an update cannot aim its names at one slot. */
static vf_name **exact_slot(const vf_name_table *table, const char *path, size_t length)
{
    uint64_t hash = (uintptr_t)table->slots;
    for (size_t i = 0; i < length; i++)
        hash = vf_stamp_add(hash, (unsigned char)path[i]);
    for (;; hash++) {
        vf_name **slot = &table->slots[hash & (table->slot_count - 1)];
        if (!*slot || (strncmp((*slot)->text, path, length) == 0 && !(*slot)->text[length]))
            return slot;
    }
}

static vf_name **twin_slot(const vf_name_table *table, const vf_name *parent, const char *leaf)
{
    size_t length = strlen(leaf);
    for (uint64_t hash = vf_stamp_add((uintptr_t)parent, vf_name_fold_hash(leaf, length));;
         hash++) {
        vf_name **slot = &table->slots[table->slot_count + (hash & (table->slot_count - 1))];
        if (!*slot || ((*slot)->parent == parent &&
                       vf_names_alike((*slot)->leaf, strlen((*slot)->leaf), leaf, length)))
            return slot;
    }
}

vf_name *vf_names_find(const vf_name_table *table, const char *path)
{
    return table->slots ? *exact_slot(table, path, strlen(path)) : NULL;
}

vf_name *vf_names_twins(const vf_name_table *table, const vf_name *parent, const char *leaf)
{
    return table->slots ? *twin_slot(table, parent, leaf) : NULL;
}

static void index_name(vf_name_table *table, vf_name *name)
{
    vf_name **first = twin_slot(table, name->parent, name->leaf);
    name->twin = *first;
    *first = *exact_slot(table, name->text, strlen(name->text)) = name;
}

/* Keeps the hash tables at most half full. */
static bool make_room(vf_name_table *table)
{
    if (2 * table->names.count < table->slot_count)
        return true;
    size_t count = table->slot_count ? 2 * table->slot_count : FIRST_SLOT_COUNT;
    vf_name **slots = vf_allocate_zeroed(table->allocator, 2 * count * sizeof(vf_name *));
    if (!slots)
        return false;
    vf_release(table->allocator, table->slots);
    table->slots = slots;
    table->slot_count = count;
    for (size_t i = 0; i < table->names.count; i++)
        index_name(table, vf_name_at(table, i));
    return true;
}

static vf_name *enter(vf_name_table *table, const char *path, size_t length)
{
    vf_name *name = table->slots ? *exact_slot(table, path, length) : NULL;
    if (name)
        return name;
    size_t leaf = length;
    while (leaf && path[leaf - 1] != '/')
        leaf--;
    vf_name *parent = leaf ? enter(table, path, leaf - 1) : NULL;
    if ((leaf && !parent) || !make_room(table))
        return NULL;
    name = vf_names_allocate(table, 1, sizeof *name + length + 1);
    if (!name || !vf_array_append(&table->names, table->allocator, &name, 1, sizeof(vf_name *)))
        return NULL;
    name->text = memcpy(name + 1, path, length);
    name->leaf = name->text + leaf;
    name->parent = parent;
    name->before = name->after = name->wanted = &vf_missing;
    name->origin = name->next_origin = name;
    index_name(table, name);
    return name;
}

vf_name *vf_names_enter(vf_name_table *table, const char *path)
{
    size_t length = strlen(path);
    return length < VF_PATH_SIZE ? enter(table, path, length) : NULL;
}

const char *vf_names_spell(const vf_name_table *table, const vf_name *name, vf_folder_side side,
                           char room[VF_PATH_SIZE])
{
    if (!table->has_spellings)
        return name->text;
    char *start = room + VF_PATH_SIZE;
    for (const vf_name *part = name; part; part = part->parent) {
        const char *leaf = part->found[side].spelling ? part->found[side].spelling : part->leaf;
        size_t length = strlen(leaf);
        if (length >= (size_t)(start - room))
            return name->text;
        *--start = part == name ? '\0' : '/';
        while (length)
            *--start = leaf[--length];
    }
    return start;
}

void vf_names_free(vf_name_table *table)
{
    vf_arena_free(&table->arena, table->allocator);
    vf_array_free(&table->names, table->allocator);
    vf_release(table->allocator, table->slots);
}

bool vf_states_agree(const vfile_fs_state *a, const vfile_fs_state *b)
{
    if (a->kind != b->kind)
        return false;
    if (a->kind == VFILE_FS_LINK)
        return strcmp(a->target, b->target) == 0;
    return a->kind != VFILE_FS_FILE || (a->size == b->size && a->checksum == b->checksum);
}

bool vf_finding_agrees(const vf_finding *found, const vfile_fs_state *state)
{
    vfile_fs_state seen = found->state;
    if (!found->is_summed)
        seen.checksum = state->checksum;
    return !found->is_special && vf_states_agree(&seen, state);
}

bool vf_is_recognised(const vf_name *name, const vf_finding *found)
{
    for (const vf_known_state *known = name ? name->known : NULL; known; known = known->next)
        if (vf_finding_agrees(found, &known->state))
            return true;
    return false;
}

#endif
