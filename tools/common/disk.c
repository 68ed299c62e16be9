/* The part of disk.h that is the same on every system. */
#include "common/disk.h"

#include <ctype.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

bool disk_stays_inside(const char *name)
{
    for (;; name++) {
        size_t length = strcspn(name, "/");
        if (length <= 2 && strncmp(name, "..", length) == 0) /* "", "." or ".." */
            return false;
        name += length;
        if (!*name)
            return true;
    }
}

/* Windows takes these for devices, with any extension and in any folder. */
static bool names_a_device(const char *part)
{
    static const char *const devices[] = {"con", "prn", "aux", "nul", "conin$", "conout$"};
    char stem[8] = "";
    size_t length = strcspn(part, "./");
    while (length && part[length - 1] == ' ')
        length--;
    if (length >= sizeof stem)
        return false;
    for (size_t i = 0; i < length; i++)
        stem[i] = (char)tolower((unsigned char)part[i]);
    for (size_t i = 0; i < sizeof devices / sizeof *devices; i++)
        if (strcmp(stem, devices[i]) == 0)
            return true;
    const char *number = stem + 3;
    bool is_superscript = length == 5 && number[0] == '\xC2' && strchr("\xB9\xB2\xB3", number[1]);
    return (strncmp(stem, "com", 3) == 0 || strncmp(stem, "lpt", 3) == 0) &&
           (is_superscript || (length == 4 && *number >= '1' && *number <= '9'));
}

const char *disk_windows_objection(const char *name)
{
    for (const char *c = name; *c; c++)
        if ((unsigned char)*c < ' ' || strchr("<>:\"\\|?*", *c))
            return "it has a control character or one of < > : \" \\ | ? *";
    for (const char *part = name; *part; part += *part == '/') {
        if (names_a_device(part))
            return "it is the name of a device";
        size_t length = strcspn(part, "/");
        if (length && strchr(". ", part[length - 1]))
            return "it ends in a dot or a space";
        part += length;
    }
    return NULL;
}

bool disk_join(char out[DISK_PATH_SIZE], const char *folder, const char *name)
{
    size_t length = strlen(folder);
    const char *slash = length == 0 || folder[length - 1] == '/' ? "" : "/";
    if (snprintf(out, DISK_PATH_SIZE, "%s%s%s", folder, slash, name) < DISK_PATH_SIZE)
        return true;
    errno = ENAMETOOLONG;
    return false;
}

bool disk_listing_add(disk_listing *listing, const char *name)
{
    if (strcmp(name, ".") == 0 || strcmp(name, "..") == 0)
        return true;
    size_t count = listing->count;
    if ((count & (count - 1)) == 0) { /* it doubles at each power of two */
        char **names = realloc(listing->names, (count ? 2 * count : 1) * sizeof *names);
        if (!names)
            return false;
        listing->names = names;
    }
    listing->names[count] = strdup(name);
    listing->count += listing->names[count] != NULL;
    return listing->count > count;
}

void disk_listing_free(disk_listing *listing)
{
    for (size_t i = 0; i < listing->count; i++)
        free(listing->names[i]);
    free(listing->names);
}
