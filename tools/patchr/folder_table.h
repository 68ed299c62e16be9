/* Every name that matters to a folder's update: what it is in each version, and on the disk.
 * Version 0 comes before the first update, and version N after the Nth. */
#ifndef PATCHR_FOLDER_TABLE_H
#define PATCHR_FOLDER_TABLE_H

#include <stdbool.h>
#include <vfile/fs.h>

/* The old folder and the new one. In place, only the source is used, and stands for both. */
typedef enum side {
    SOURCE,
    TARGET
} side;

/* What a survey found under a name. */
typedef struct finding {
    vfile_fs_state state;
    unsigned mode;
    bool is_summed;
} finding;

typedef enum task {
    TASK_NONE,
    TASK_SUM_SOURCE = 0x01,
    TASK_SUM_TARGET = 0x02,
    TASK_MAKE = 0x04,  /* a folder or a link */
    TASK_COPY = 0x08,  /* a file, from the source as it is */
    TASK_BUILD = 0x10, /* a file, through the updates */
    TASK_REMOVE = 0x20 /* before anything takes its place */
} task;

#define TASKS_THAT_WRITE (TASK_MAKE | TASK_COPY | TASK_BUILD)

typedef struct entry {
    const char *name;
    struct entry *parent; /* NULL at the top */
    /* These two are numbers of updates, or 0. */
    int last_mention;
    int last_change;
    finding found[2];
    /* The plan. */
    vfile_fs_state wanted;
    unsigned mode;
    unsigned tasks;
    bool is_verified;    /* a copy must have the wanted checksum */
    bool holds_anything; /* when all is done */
    bool holds_staged;
    vfile_fs_state versions[]; /* all missing unless it has a mention */
} entry;

typedef struct table {
    int update_count;
    entry **entries; /* a folder comes before its contents */
    size_t count;
    entry **slots; /* a hash table with room for twice as many */
    size_t slot_count;
    uint32_t seed;
    struct text *texts; /* the targets of links */
} table;

/* These print their errors. */

/* Takes in update `number`, and makes sure that it follows the ones before it. A file that is no
 * update gives VFILE_ERR_UNKNOWN_FORMAT, which is left to the caller to explain. */
vfile_status table_add_update(table *t, char *const *paths, int number, vfile *update,
                              const vfile_options *options);

/* Takes in the names and sizes that `fs` shows. */
bool table_survey(table *t, side which, const vfile_fs *fs, bool must_see_all);

/* Orders by lower-case name, which is close to the order of the bytes in an update. */
void table_sort(table *t);

entry *table_find(const table *t, const char *name);
void table_free(table *t);

/* Ignores the executable bit. */
bool states_agree(const vfile_fs_state *a, const vfile_fs_state *b);

/* The same, but a file that has not been summed goes by its size. */
bool finding_agrees(const finding *found, const vfile_fs_state *state);

#endif
