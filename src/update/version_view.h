/* A version as a search path shows it: every name in one catalog, so that a look-up costs the same
 * under any number of updates. */
#ifndef VF_VERSION_VIEW_H
#define VF_VERSION_VIEW_H

#include "update/chain.h"

/* Where a name of a view comes from. Updates are counted from 1, and 0 is none. */
typedef struct vf_origin {
    vf_stored stored;    /* for a new file, the member that it replaces; may be none */
    vf_content *content; /* if an update lists it as a file */
    uint8_t listed_by;   /* the latest update that lists the name */
    uint8_t changed_by;  /* the latest that put other bytes under it */
    bool is_executable;  /* as `listed_by` says */
} vf_origin;

/* Its members borrow their texts from the catalogs and the updates beneath. */
typedef struct vf_version_view {
    vf_catalog catalog;
    vf_array origins; /* one for each member */
    /* Or else the view is a lone directory, and `catalog` is a shallow copy of this. */
    const vf_catalog *directory;
} vf_version_view;

/* Makes room for `count` names, which saves moving them as they are added. */
vfile_status vf_view_start(vf_version_view *view, const vfile_allocator *allocator, size_t count,
                           vfile_error *error);
vfile_status vf_view_add(vf_version_view *view, const vf_member *member, vf_origin origin,
                         vfile_error *error);
void vf_view_free(vf_version_view *view);

/* A NULL member has none: no stored member, no content and no update. */
vf_origin vf_view_origin(const vf_version_view *view, const vf_member *member);

/* What an indexed view has for a name of a manifest: a folder if `kind` is one, and else a file or
 * a link. An install may have lost the case or the Unicode form of a name, but an update has not.
 */
const vf_member *vf_view_find(const vf_version_view *view, const char *name, vfile_fs_kind kind);

/* Whether some name lies under exactly this one, as in an archive that records no folders. */
bool vf_view_implies_folder(const vf_version_view *view, const char *name);

/* Whether the player has a link in the place of a folder above the name. */
bool vf_view_is_behind_link(const vf_version_view *view, const char *name);

static inline bool vf_member_has_bytes(const vf_member *member)
{
    return member->kind == VF_MEMBER_FILE || member->leads_to_file;
}

/* Adds `patch` to the chain as an update of `old`, and fills `next` with what shows then. `flags`
 * stand in for those of the chain's options. A failure leaves nothing to free or undo. */
vfile_status vf_chain_add(vf_chain *chain, vfile *patch, const vf_version_view *old, uint32_t flags,
                          vf_version_view *next, vfile_error *error);

/* The same for those updates that lead from `old` to the newest version, by the rules of
 * docs/formats/update.md. `next` stays empty if route->step_count comes out as 0. */
vfile_status vf_chain_add_route(vf_chain *chain, vfile *const *updates, size_t count,
                                const vf_version_view *old, vfile_fs_route *route,
                                vf_version_view *next, vfile_error *error);

#endif
