/* Installing updates of a folder, for launchers. Link with libvfile-update (pkg-config name
 * vfile-update).
 *
 * Nothing changes until every file has been checked and the new ones lie complete on the disk.
 * After a kill, a power cut or a full disk, the same call finishes the work. A file that is from no
 * version that the updates know is never replaced or deleted without VFILE_UPDATE_FORCE.
 */
#ifndef VFILE_UPDATE_H
#define VFILE_UPDATE_H

#include <vfile/fs.h>
#include <vfile/signature.h>
#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

/* At the top of a folder while it is being updated. No update may have this name. */
#define VFILE_UPDATE_FOLDER ".vfile-update"

/* Later releases may add values. */
typedef enum vfile_update_event {
    /* What was done to a name, or would be by a check. These come last, and only with success. */
    VFILE_UPDATE_ADDED = 1,
    VFILE_UPDATE_REPLACED = 2,
    VFILE_UPDATE_REMOVED = 3,
    /* Problems, which have a message. */
    VFILE_UPDATE_MISSING = 4,    /* the version has it, and the folder does not */
    VFILE_UPDATE_EDITED = 5,     /* it differs, and no update changes it; force leaves it so */
    VFILE_UPDATE_IN_THE_WAY = 6, /* it differs or is the player's, and must go; force gives it up */
    VFILE_UPDATE_BLOCKED = 7,    /* it cannot be read, made or changed; force does not help */
    VFILE_UPDATE_SKIPPED = 8     /* it was not checked, or not copied; this stops nothing */
} vfile_update_event;

typedef struct vfile_update_report {
    const char *name; /* the whole path from the folder, with '/'; it may hold any other byte */
    vfile_update_event event;
    vfile_status status; /* VFILE_OK unless this stops the update */
    const char *message; /* as in a vfile_error, or "" */
} vfile_update_report;

/* Goes on in spite of missing, edited and unknown files, as far as the new files can be made. */
#define VFILE_UPDATE_FORCE 0x1U

/* Start from VFILE_UPDATE_OPTIONS_INIT. The callbacks may be NULL. They and the allocator are
 * called from several threads, but never from two at once. */
typedef struct vfile_update_options {
    size_t struct_size;
    const vfile_options *reading; /* the allocator, and the budget and limit for each update */
    /* Gets a fraction that rises from 0 to 1. Any status but VFILE_OK, such as VFILE_ERR_CANCELLED,
     * stops the work and is returned from it, unless the files are already being exchanged. */
    vfile_status (*progress)(void *context, double fraction);
    void (*report)(void *context, const vfile_update_report *report); /* which lasts for the call */
    /* Stands in for vfile_open() on the updates and their signatures. Threads share the handle. */
    vfile *(*open)(void *context, const char *path, vfile_error *error);
    void *context;
    /* If set, every update needs a signature by one of them, at its path followed by ".sig". */
    const vfile_keys *keys;
    size_t threads; /* 0 to leave it to the library, and 1 for the caller's alone */
    uint32_t flags;
} vfile_update_options;

#define VFILE_UPDATE_OPTIONS_INIT                                                                  \
    {                                                                                              \
        sizeof(vfile_update_options), NULL, NULL, NULL, NULL, NULL, NULL, 0, 0                     \
    }

/* Start from VFILE_UPDATE_OUTCOME_INIT. It is filled in after a failure too. */
typedef struct vfile_update_outcome {
    size_t struct_size;
    size_t *steps; /* NULL, or your room for an index for each update; gets the route, in order */
    size_t step_count;
    /* Version IDs, as in vfile_fs_route. Both are 0 after a success in which force has left files
     * that differ from the newest version. */
    uint64_t from;
    uint64_t to;
    size_t change_count;  /* names that were added, replaced or removed, or would be */
    size_t problem_count; /* with success, those that were forced or skipped */
    int was_interrupted;  /* an earlier run had left the folder half updated */
    int is_unfinished;    /* it is half updated now, and must not be played until a call succeeds */
} vfile_update_outcome;

#define VFILE_UPDATE_OUTCOME_INIT                                                                  \
    {                                                                                              \
        sizeof(vfile_update_outcome), NULL, 0, 0, 0, 0, 0, 0, 0                                    \
    }

/* Brings the folder `old_path` to the newest version of `updates`, which are paths in any order. If
 * `new_path` is another folder, that gets the new version and the player's own files, and
 * `old_path` stays as it is and may be a ZIP or LAB archive. NULL means in place.
 *
 *   VFILE_ERR_MISSING_UPDATE   no route leads from the installed version to the newest
 *   VFILE_ERR_WRONG_ORIGINAL   files of the installed version are missing or edited
 *   VFILE_ERR_BLOCKED          a name is taken, too long or may not be changed
 *   VFILE_ERR_BUSY             another program is updating the folder or holds a file of it
 *   VFILE_ERR_NO_SPACE, VFILE_ERR_SIGNATURE, VFILE_ERR_CORRUPT and so on, as their names say
 *
 * `error` has the first problem, and `report` gets them all. `outcome` may be NULL. */
VFILE_API vfile_status vfile_update_apply(const char *old_path, const char *new_path,
                                          const char *const *updates, size_t count,
                                          const vfile_update_options *options,
                                          vfile_update_outcome *outcome, vfile_error *error);

/* Makes all the same checks, and every new file, but writes nothing. It refuses a folder that is
 * half updated, and names the files that a repair would bring back as missing, with VFILE_OK. */
VFILE_API vfile_status vfile_update_check(const char *old_path, const char *new_path,
                                          const char *const *updates, size_t count,
                                          const vfile_update_options *options,
                                          vfile_update_outcome *outcome, vfile_error *error);

#ifdef __cplusplus
}
#endif

#endif
