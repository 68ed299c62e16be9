/* Where an output path leads. "-" is standard output, and a name for an open descriptor, such as
 * /dev/fd/3, is that descriptor. Only the tools link platform/process. */
#ifndef VF_PLATFORM_DESTINATION_H
#define VF_PLATFORM_DESTINATION_H

#include "platform/file.h"

#include <stdio.h>

typedef enum vf_destination_kind {
    VF_DESTINATION_NEW,        /* nothing is there yet */
    VF_DESTINATION_FILE,       /* a regular file, to be replaced when the new one is whole */
    VF_DESTINATION_DESCRIPTOR, /* one that this process was started with */
    VF_DESTINATION_DIRECT      /* a device, a pipe, or another process's descriptor */
} vf_destination_kind;

typedef struct vf_destination {
    vf_destination_kind kind;
    bool is_standard_output;
    vf_os_file file;         /* of the last two kinds, open for writing */
    char path[VF_PATH_SIZE]; /* of the first two, with the links at its end followed */
    vf_os_info info;         /* of a regular file */
} vf_destination;

/* Refuses a file that the user may not write to. */
vfile_status vf_destination_open(vf_destination *opened, const char *path, vfile_error *error);

/* Whether text printed on `stream` would end up among the output's bytes. */
bool vf_destination_shares_stream(const char *path, FILE *stream);

bool vf_destination_is_terminal(const char *path);

/* Whether the bytes would go straight onto those of `input`, which has yet to be read. That is so
 * for a block device or a descriptor, but not for a file that is replaced when whole. */
bool vf_destination_overwrites(const char *path, const char *input);

/* Whether both are one regular file or one block device. */
bool vf_is_same_storage(const char *a, const char *b);

#endif
