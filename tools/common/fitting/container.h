/* Any archive or compressed file, as a list of members. The library reads ZIP, LAB and gzip in
 * place; a member of any other kind is unpacked into a spool when it is opened. */
#ifndef TOOLS_CONTAINER_H
#define TOOLS_CONTAINER_H

#include <stdbool.h>
#include <vfile/vfile.h>

typedef struct container container;

typedef struct container_member {
    char *name;
    uint64_t size;
} container_member;

/* Whether it starts as an archive does. */
bool container_is_likely(vfile *file);

/* Stores NULL if `file` is no archive. `file` and `name` must outlast the container. */
vfile_status container_open(container **opened, vfile *file, const char *name,
                            const vfile_options *options, vfile_error *error);

/* NULL is allowed. Members that are open stay usable. */
void container_close(container *self);

size_t container_count(const container *self);
const container_member *container_at(const container *self, size_t index);

/* Opening them in order is fastest. */
vfile *container_open_member(container *self, size_t index, vfile_error *error);

/* Whether `original` is of a kind that the library cannot test, and libarchive finds `result` to be
 * a sound archive still. */
bool container_survives(vfile *original, vfile *result, const vfile_options *options);

#endif
