/* The archives that only libarchive reads, from front to back. The library is loaded when the
 * first of them is met, since loading it takes longer than applying most patches. */
#ifndef TOOLS_UNPACKER_H
#define TOOLS_UNPACKER_H

#include <stdbool.h>
#include <vfile/vfile.h>

typedef struct unpacker unpacker;

typedef struct unpacker_entry {
    const char *name; /* lasts until the next call; NULL after the last file */
    uint64_t size;
} unpacker_entry;

/* With `is_stream`, `file` is one compressed file, such as xz makes, and has one entry. `file` and
 * `name` must outlast the unpacker. */
unpacker *unpacker_open(vfile *file, const char *name, bool is_stream, vfile_error *error);

/* NULL is allowed. */
void unpacker_close(unpacker *self);

/* Moves to the next regular file. */
vfile_status unpacker_next(unpacker *self, unpacker_entry *entry, vfile_error *error);

/* Reads on in that file, as a spool_source does. */
int64_t unpacker_read(unpacker *self, void *buffer, size_t size, vfile_error *error);

#endif
