/* An update's manifest: every name of the old and of the new version. */
#ifndef VF_VFP_MANIFEST_H
#define VF_VFP_MANIFEST_H

#include "core/arena.h"
#include "core/array.h"
#include "core/handle.h"
#include "digest/stretch_sum.h"
#include "format/vfp/vfp_manifest_layout.h"

#include <vfile/fs.h>

#define VF_HAS_MANIFEST (VF_READS(VFP) && (VFILE_WITH_FS || VFILE_WITH_DESCRIBE))

/* What a name stands for in one version. */
typedef struct vf_side {
    uint64_t size;
    uint64_t offset;    /* in the patch's original or result; the former never falls */
    const char *target; /* of a link */
    uint32_t checksum;
    uint8_t kind; /* a vfile_fs_kind */
    bool is_executable;
} vf_side;

typedef struct vf_entry {
    vf_side before;
    vf_side after;
    const char *name;
    const uint8_t *checksums; /* of the old file up to the end of each stretch, as stored */
    uint32_t source;          /* twice the number of an entry, plus VF_OLD or VF_NEW */
    bool is_kept;             /* kind, bytes and target stay as they are */
    bool is_needed; /* it is kept, and new files draw on it; see vf_manifest_find_needed() */
    bool is_copy;   /* the new file has the bytes of `source` */
} vf_entry;

/* Set the first three, and zero the rest. */
typedef struct vf_manifest {
    const vfile_allocator *allocator;
    const char *owner; /* for messages; may be NULL */
    vf_array bytes;    /* as it is stored, but decompressed */

    vf_entry *entries; /* their targets and checksums lie in `bytes` */
    size_t count;
    vf_arena names;
    uint64_t original_size;
    uint64_t result_size;
} vf_manifest;

/* Free the manifest even if this fails. That frees its `bytes` too. */
vfile_status vf_manifest_parse(vf_manifest *manifest, vfile_error *error);
void vf_manifest_free(vf_manifest *manifest);

static inline bool vf_entry_is_in_result(const vf_entry *entry)
{
    return entry->after.kind == VFILE_FS_FILE && !entry->is_kept && !entry->is_copy;
}

/* The ID of the version on side VF_OLD or VF_NEW. It is never 0. */
uint64_t vf_manifest_version(const vf_manifest *manifest, unsigned side);

/* The entry of exactly this name, or NULL. */
const vf_entry *vf_manifest_find(const vf_manifest *manifest, const char *name);

/* Sets is_needed for the kept files under a range of the patch's original. */
void vf_manifest_mark_needed(vf_manifest *manifest, uint64_t offset, uint64_t size);

#endif
