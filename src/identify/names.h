/* What a file's name says about it. Letter case plays no part. */
#ifndef VF_NAMES_H
#define VF_NAMES_H

#include "archive/catalog.h"
#include "identify/consoles.h"
#include "overlay/format.h"

/* How likely a file is to be the original of a patch, from least to most. */
typedef enum vf_role {
    VF_ROLE_PATCH,
    VF_ROLE_CLUTTER,  /* notes, pictures, saves, and what operating systems leave behind */
    VF_ROLE_ASSET,    /* clutter that an engine may patch, if nothing likelier has its stem */
    VF_ROLE_UNLIKELY, /* archives, hidden and empty files, and what may well be notes */
    VF_ROLE_UNKNOWN,
    VF_ROLE_ROM
} vf_role;

vf_role vf_role_of(const char *name, uint64_t size);

/* The extensions under which emulators look for a patch, in RetroArch's order and ending in NULL.
 * A number may follow each. */
extern const char *const vf_soft_extensions[];
bool vf_has_soft_extension(const char *name);

/* By the extension, or NULL. `allows_number` takes "ips2" for "ips". */
const vf_format *vf_format_named(const char *name, bool allows_number);

/* The N of a multiworld patch, whose name ends in "PN.zpf"; or 0. */
uint32_t vf_player_of(const char *name);

/* What macOS adds beside each file that it packs or copies. */
bool vf_is_resource_fork(const char *name);

const char *vf_base_name(const char *name);

/* The length of `name` without its extension and the dot before that. */
size_t vf_stem_length(const char *name);

#endif
