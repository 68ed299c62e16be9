/* An update in a search path: where the bytes of each of its files come from. */
#ifndef VF_UPDATE_H
#define VF_UPDATE_H

#include "format/vfp/vfp_manifest.h"
#include "fs/layer.h"

/* In one search path. A read goes down through each of them on the caller's stack. */
#define VF_MAX_UPDATES 128U

/* A file is one of three things. A new file is a range of an update's result. An old file is a
 * member of a directory or an archive, held to an update's checksums. Any other is just a member.
 */
typedef struct vf_origin {
    vf_found stored;          /* for a new file, the member that it replaces; may be none */
    struct vf_update *update; /* of a new or an old file */
    const vf_entry *entry;    /* likewise */
    bool is_new;
    uint8_t voucher;    /* the latest update that lists the name, counted from 1; or 0 */
    bool is_executable; /* as the voucher says */
    uint32_t checksum;  /* likewise */
} vf_origin;

typedef struct vf_update {
    vfile_fs *fs;
    vfile *patch;
    vf_manifest manifest;
    vf_origin *old_origins; /* for each entry, what lies beneath */
    vf_array origins;       /* for each member of the layer's catalog */
    /* Behind the lock. */
    uint64_t *checked; /* for each stretch, the stamp of the file that it was right in */
    struct vf_update_reader *idle_readers; /* the latest first */
} vf_update;

static inline vf_origin vf_origin_of(vf_found found)
{
    const vf_update *update = found.member ? found.layer->update : NULL;
    if (!update)
        return (vf_origin){.stored = found};
    const vf_origin *origins = update->origins.items;
    return origins[vf_member_number(&found.layer->catalog, found.member)];
}

static inline const char *vf_origin_name(const vf_origin *origin)
{
    return vf_manifest_text(&origin->update->manifest, origin->entry->name);
}

#endif
