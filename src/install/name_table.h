/* Every name that matters to an update of a folder: what it is in the updates, and on the disk. */
#ifndef VF_NAME_TABLE_H
#define VF_NAME_TABLE_H

#include "core/arena.h"
#include "core/array.h"
#include "platform/write/root.h"

#include <vfile/update.h>

#define VF_HAS_UPDATER (VFILE_WITH_FS && VFILE_WITH_FILES)

/* The old folder and the new one. In place, the source stands for both. */
typedef enum vf_folder_side {
    VF_SOURCE,
    VF_TARGET
} vf_folder_side;

/* What a folder has under a name. */
typedef struct vf_finding {
    vfile_fs_state state;
    const char *spelling; /* of the last part, if the disk has another case or Unicode form */
    uint64_t stamp;       /* 0 if it might miss a write */
    uint64_t holes;
    uint32_t user, group;
    uint16_t mode;
    bool is_summed;
    bool is_special;   /* a device, a pipe or a socket, whose kind is VFILE_FS_FILE */
    bool is_opaque;    /* a folder that holds more than the table shows */
    bool may_set_mode; /* it is ours, and has no other name that would change with it */
} vf_finding;

enum {
    VF_SUM_SOURCE = 0x01,
    VF_SUM_TARGET = 0x02,
    VF_MAKE = 0x04,     /* a folder or a link, in the stage */
    VF_COPY = 0x08,     /* a file into the stage, from the source as it is */
    VF_BUILD = 0x10,    /* a file in the stage, through the updates */
    VF_MOVE = 0x20,     /* its origin here, instead of writing anything */
    VF_TAKE = 0x40,     /* away what is there now */
    VF_SET_MODE = 0x80, /* of the file that stays or moves here */
    VF_STAGED = VF_MAKE | VF_COPY | VF_BUILD
};

typedef struct vf_known_state {
    vfile_fs_state state;
    struct vf_known_state *next;
} vf_known_state;

typedef struct vf_name {
    const char *text; /* the path from the top */
    const char *leaf; /* its last part */
    struct vf_name *parent;
    struct vf_name *twin; /* the next in this folder that differs only in case or Unicode form */

    vf_known_state *known;                /* all that it is in any update */
    const vfile_fs_state *before, *after; /* in the installed and the newest version */
    struct vf_name *origin, *next_origin; /* the installed file that has its newest bytes */
    bool is_described;                    /* by `before` and `after` */
    bool will_change;
    bool was_executable; /* in any version on the route */
    bool is_in_first;    /* the version after the route's first step has it */

    vf_finding found[2];

    const vfile_fs_state *wanted;
    uint32_t slot; /* of the journal, if it is taken away */
    uint16_t mode;
    uint8_t tasks;
    bool is_verified; /* a copy must have the wanted checksum */
    bool is_moved;    /* it is another's origin, and goes there */
    bool is_left;     /* it is, or lies under, a folder that the player has made a link */
    bool is_reported;
    /* What a folder holds, at any depth. */
    bool holds_files, holds_changes, holds_anything, holds_staged;
} vf_name;

/* All zeros but for the allocator is an empty table. */
typedef struct vf_name_table {
    const vfile_allocator *allocator;
    vf_array names;  /* of pointers; a folder comes before its contents */
    vf_name **slots; /* two hash tables in a row: by exact name, and for the first of twins */
    size_t slot_count;
    bool has_spellings;
    vf_arena arena; /* what lasts as long as the table */
} vf_name_table;

static inline vf_name *vf_name_at(const vf_name_table *table, size_t index)
{
    return ((vf_name **)table->names.items)[index];
}

/* Finds `path`, or adds it and its parents. These three return NULL if memory runs out. */
vf_name *vf_names_enter(vf_name_table *table, const char *path);
void *vf_names_allocate(vf_name_table *table, size_t count, size_t item_size); /* zeroed */
const char *vf_names_keep(vf_name_table *table, const char *text);

vf_name *vf_names_find(const vf_name_table *table, const char *path);

/* The first name in `parent` that is like `leaf`, or NULL. */
vf_name *vf_names_twins(const vf_name_table *table, const vf_name *parent, const char *leaf);

/* The path as that side's disk spells it, which may lie in `room`. */
const char *vf_names_spell(const vf_name_table *table, const vf_name *name, vf_folder_side side,
                           char room[VF_PATH_SIZE]);

void vf_names_free(vf_name_table *table);

extern const vfile_fs_state vf_missing;

/* Ignores the executable bit. */
bool vf_states_agree(const vfile_fs_state *a, const vfile_fs_state *b);

/* The same, but a file that has not been summed goes by its size. */
bool vf_finding_agrees(const vf_finding *found, const vfile_fs_state *state);

/* Whether it agrees with what the name is in some update. `name` may be NULL. */
bool vf_is_recognised(const vf_name *name, const vf_finding *found);

static inline bool vf_exists(const vfile_fs_state *state)
{
    return state->kind != VFILE_FS_MISSING;
}

static inline bool vf_is_file(const vfile_fs_state *state)
{
    return state->kind == VFILE_FS_FILE;
}

static inline bool vf_is_folder(const vfile_fs_state *state)
{
    return state->kind == VFILE_FS_FOLDER;
}

#endif
