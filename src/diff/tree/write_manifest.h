/* Writes an update's manifest. docs/formats/update.md describes it. */
#ifndef VF_WRITE_MANIFEST_H
#define VF_WRITE_MANIFEST_H

#include "diff/tree/tree.h"

/* Start with only the allocator set. A lack of memory sticks, and is reported at the end. */
typedef struct vf_manifest_writer {
    const vfile_allocator *allocator;
    vf_array columns[VF_MANIFEST_COLUMNS];
    const char *previous_name;
    uint32_t previous_source;
    uint64_t text_size; /* that a reader will need */
    bool lacks_memory;
} vf_manifest_writer;

/* `checksums` are those of the old file's stretches. */
void vf_manifest_add_entry(vf_manifest_writer *writer, const vf_pair *pair,
                           const uint32_t *checksums, size_t checksum_count);

/* Fills the empty `bytes`. Free it even if this fails. */
vfile_status vf_manifest_finish(vf_manifest_writer *writer, vf_array *bytes, vfile_error *error);
void vf_manifest_writer_free(vf_manifest_writer *writer);

#endif
