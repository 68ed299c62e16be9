/* Writes an update's manifest. docs/formats/update.md describes it. */
#ifndef VF_WRITE_MANIFEST_H
#define VF_WRITE_MANIFEST_H

#include "diff/tree/tree.h"
#include "format/vfp/vfp_manifest_layout.h"

/* Start with only the allocator set. A lack of memory sticks, and is reported at the end. */
typedef struct vf_manifest_writer {
    const vfile_allocator *allocator;
    vf_array columns[VF_MANIFEST_COLUMNS];
    const char *previous_name;
    uint64_t text_size; /* that a reader will need */
    bool lacks_memory;
} vf_manifest_writer;

/* Call this for each stretch of an entry's old file, and then add the entry. */
void vf_manifest_add_checksum(vf_manifest_writer *writer, uint32_t checksum);
void vf_manifest_add_entry(vf_manifest_writer *writer, const vf_pair *pair);

/* Fills the empty `bytes`. Free it even if this fails. */
vfile_status vf_manifest_finish(vf_manifest_writer *writer, vf_array *bytes, vfile_error *error);
void vf_manifest_writer_free(vf_manifest_writer *writer);

#endif
