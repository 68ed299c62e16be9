/* An update's manifest: every name of the old and of the new version. */
#ifndef VF_VFP_MANIFEST_H
#define VF_VFP_MANIFEST_H

#include "core/array.h"
#include "core/handle.h"
#include "digest/stretch_sum.h"
#include "format/vfp/vfp_manifest_layout.h"

#include <vfile/fs.h>

#define VF_HAS_MANIFEST (VF_READS(VFP) && (VFILE_WITH_FS || VFILE_WITH_DESCRIBE))

/* What a name stands for in one version. */
typedef struct vf_side {
    uint64_t size;
    uint64_t offset; /* in the patch's original or result; the former never falls */
    uint32_t checksum;
    uint32_t target; /* offset in the manifest's texts */
    vfile_fs_kind kind;
    bool is_executable;
} vf_side;

typedef struct vf_entry {
    vf_side before;
    vf_side after;
    uint32_t name;           /* offset in the manifest's texts */
    uint32_t first_checksum; /* of the old file's stretches */
    bool is_kept;            /* kind, bytes and target stay as they are */
    bool is_copy;            /* the new file has the bytes of `source` */
    uint32_t source;         /* twice the number of an entry, plus VF_OLD or VF_NEW */
} vf_entry;

typedef struct vf_manifest {
    const vfile_allocator *allocator;
    vf_entry *entries;
    size_t count;
    vf_array texts;
    vf_array checksums; /* of uint32_t, for an old file up to the end of each stretch */
    uint64_t original_size;
    uint64_t result_size;
} vf_manifest;

/* `owner` is for messages, and may be NULL. Free the manifest even if this fails. */
vfile_status vf_manifest_parse(vf_manifest *manifest, const vf_array *bytes, const char *owner,
                               const vfile_allocator *allocator, vfile_error *error);
void vf_manifest_free(vf_manifest *manifest);

static inline const char *vf_manifest_text(const vf_manifest *manifest, uint32_t offset)
{
    return (const char *)manifest->texts.items + offset;
}

/* The entry of exactly this name, or NULL. */
const vf_entry *vf_manifest_find(const vf_manifest *manifest, const char *name);

/* The entry of the old file that holds `offset`, which must lie inside the patch's original. */
const vf_entry *vf_manifest_old_file_at(const vf_manifest *manifest, uint64_t offset);

#endif
