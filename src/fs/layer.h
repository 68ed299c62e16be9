/* A search path and its layers. */
#ifndef VF_LAYER_H
#define VF_LAYER_H

#include "archive/catalog.h"
#include "platform/thread.h"

#include <vfile/fs.h>

#define VF_HAS_UPDATES (VFILE_WITH_FS && VF_READS(VFP))

/* The most old files that a search path keeps open between reads of its updates. */
#define VF_IDLE_FILES 8

typedef struct vf_layer {
    vfile_fs *fs;
    struct vf_layer *below;
    vf_catalog catalog;
    char *root;     /* a directory's */
    vfile *archive; /* or else */
    bool is_zip;
    /* If set, the catalog holds all that shows through from below as well, so that a look-up costs
     * the same under any number of updates. */
    struct vf_update *update;
    size_t first_number; /* how many members the layers that show beneath it have */
    bool has_patches;    /* it or one of those layers */
    bool has_unreadable_folder;
    struct vf_verdict **verdicts; /* a list for each member, or NULL; behind the lock */
} vf_layer;

typedef struct vf_idle_file {
    const struct vf_entry *entry;
    vfile *file;
    uint64_t turn; /* the last read that found it unchanged */
} vf_idle_file;

struct vfile_fs {
    vfile_options options;
    vf_layer *top;
    size_t layer_count;
    unsigned update_count;
    vf_references references;               /* the caller, and each open file of an update */
    vf_lock lock;                           /* for all that changes once the layers are added */
    uint64_t turns;                         /* reads of updated files so far */
    vf_idle_file idle_files[VF_IDLE_FILES]; /* the latest first */
    size_t idle_count;
};

/* A member and where it was found; `member` is NULL if it was not. */
typedef struct vf_found {
    vf_layer *layer;
    const vf_member *member;
} vf_found;

static inline const char *vf_found_name(vf_found found)
{
    return vf_member_name(&found.layer->catalog, found.member);
}

static inline const char *vf_found_target(vf_found found)
{
    return vf_member_target(&found.layer->catalog, found.member);
}

/* The next layer to look in. */
static inline vf_layer *vf_layer_beneath(const vf_layer *layer)
{
    return layer->update ? NULL : layer->below;
}

/* Fills the layer's catalog from a LAB or ZIP archive. */
vfile_status vf_layer_list_archive(vf_layer *layer, vfile_error *error);

/* Opens a member of a directory or an archive. */
vfile *vf_layer_open_stored(vf_found found, const vfile_options *options, vfile_error *error);

#endif
