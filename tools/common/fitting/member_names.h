/* What a name in an archive says about the file. */
#ifndef TOOLS_MEMBER_NAMES_H
#define TOOLS_MEMBER_NAMES_H

#include <stdbool.h>
#include <stdint.h>

const char *member_base_name(const char *name);

/* `extensions` has a space after each, and letter case plays no part. */
bool member_has_extension(const char *name, const char *extensions);

bool member_is_patch(const char *name);

/* A multiworld patch, such as P2.zpf. */
bool member_is_for_player(const char *name);

/* Notes, pictures, saves, other archives and what operating systems leave behind. */
bool member_is_clutter(const char *name, uint64_t size);

#endif
