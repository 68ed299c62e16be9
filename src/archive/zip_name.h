/* ZIP names, whose encoding is often not stated. docs/formats/zip.md has the rules. */
#ifndef VF_ZIP_NAME_H
#define VF_ZIP_NAME_H

#include <stdbool.h>
#include <stddef.h>

bool vf_is_utf8(const char *name, size_t length);

/* Turns each '\' that separates folders into '/'. In a name that `is_legacy`, so not in UTF-8, the
 * same byte may be the second half of a character. */
void vf_zip_fix_separators(char *name, size_t length, bool is_legacy);

/* Returns the length of the UTF-8 that it wrote, or 0 if there is no room for it. */
size_t vf_cp437_to_utf8(const char *name, size_t length, char *out, size_t capacity);

#endif
