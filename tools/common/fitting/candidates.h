/* A file that the user named, and the files that it may stand for: itself, or a member of it. */
#ifndef TOOLS_CANDIDATES_H
#define TOOLS_CANDIDATES_H

#include "common/fitting/container.h"

/* In place of a member's index. */
#define ITSELF SIZE_MAX

typedef struct candidates {
    const char *name;
    vfile *file;
    vfile_options options;
    bool is_patch;
    size_t pinned; /* the member that the user chose, or ITSELF */

    /* Set by candidates_list(). */
    bool is_listed;
    container *archive; /* NULL if the file is none */
    size_t *members;    /* the likely ones first, and then the rest */
    size_t likely_count;
    bool has_only_clutter; /* several files, none of which looks like a ROM */
    bool has_players;      /* the likely ones are a multiworld's patches */

    vfile **handles; /* of the members that are open */
} candidates;

/* Close it even if this fails. */
vfile_status candidates_open(candidates *self, const char *path, bool is_patch,
                             const vfile_options *options, vfile_error *error);
void candidates_close(candidates *self);

/* Looks inside the file, unless that has been done. */
vfile_status candidates_list(candidates *self, vfile_error *error);

/* Pins the member with this name, or with this last part of a name. Without one it gives
 * VFILE_ERR_NOT_FOUND, and no message. */
vfile_status candidates_pin(candidates *self, const char *name, vfile_error *error);

const char *candidates_name(const candidates *self, size_t member);

/* The handle lasts until it is released, or `self` is closed. */
vfile *candidates_get(candidates *self, size_t member, vfile_error *error);
void candidates_release(candidates *self, size_t member);

/* One a line, on standard error. */
void candidates_print(const candidates *self, size_t count);

#endif
