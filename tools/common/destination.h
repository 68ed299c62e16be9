/* Where an output path leads. POSIX only. */
#ifndef TOOLS_DESTINATION_H
#define TOOLS_DESTINATION_H

#include <limits.h>
#include <stdbool.h>
#include <sys/stat.h>

typedef enum destination_kind {
    DESTINATION_NEW,        /* nothing is there yet */
    DESTINATION_FILE,       /* a regular file, to be replaced when the new one is whole */
    DESTINATION_DESCRIPTOR, /* one that this process was started with */
    DESTINATION_DIRECT      /* a device, a pipe, or another process's descriptor */
} destination_kind;

typedef struct destination {
    destination_kind kind;
    int descriptor;
    struct stat info;    /* unless it is new */
    char path[PATH_MAX]; /* with the links at its end followed */
} destination;

/* Both set errno when they fail. */
bool destination_find(destination *found, const char *path);

/* Puts `name` in the folder of `beside`, or as it is if it is absolute. */
bool place_beside(char out[PATH_MAX], const char *beside, const char *name);

#endif
