/* Fixed-size records in a file, sorted by their first little-endian word. */
#ifndef VF_RECORD_TABLE_H
#define VF_RECORD_TABLE_H

#include "core/handle.h"

/* The top bit of the first word is not part of the key. */
#define VF_TABLE_FLAG 0x80000000U

typedef struct vf_table {
    vfile *file;
    uint64_t offset;
    const uint8_t *loaded; /* the records, or NULL to read them in place */
    uint32_t count;
    uint32_t record_size;
} vf_table;

/* Reads `size` bytes from the start of a record on. */
vfile_status vf_table_read(const vf_table *table, uint32_t index, uint8_t *out, size_t size,
                           vfile_error *error);

/* The last record whose key is at most `key`, or else the first. The table must not be empty. */
vfile_status vf_table_find(const vf_table *table, uint64_t key, uint32_t *index,
                           vfile_error *error);

#endif
