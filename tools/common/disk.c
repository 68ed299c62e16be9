/* The part of disk.h that is the same on every system. */
#include "common/disk.h"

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

bool disk_lies_in(const char *inner, const char *outer)
{
    char path[DISK_PATH_SIZE];
    char folder[DISK_PATH_SIZE];
    char real[DISK_PATH_SIZE];
    return disk_real_path(inner, path) && disk_real_path(outer, real) &&
           disk_join(folder, real, "") && strncmp(path, folder, strlen(folder)) == 0;
}

bool disk_is_folder(const char *path)
{
    disk_info info;
    return disk_stat_path(path, &info) && info.kind == VFILE_FS_FOLDER;
}
