/* What a set of updates says about each name, and the versions that they make up.
 *
 * Updates that share a file belong to one part of the game, such as its base or an add-on. Parts
 * are independent, and are looked at one at a time. */
#ifndef VF_HISTORY_H
#define VF_HISTORY_H

#include "format/vfp/vfp_manifest.h"
#include "update/version_view.h"

/* In one set: room for a longest chain, with three cumulative updates for each of its own. */
#define VF_MAX_STEPS 512U
#define VF_MAX_VERSIONS (2 * VF_MAX_STEPS)

typedef struct vf_route_step {
    vfile *patch;
    uint64_t from_id;
    uint64_t to_id;
    bool is_repair; /* it was made from an empty folder */
    size_t part;    /* the number of the part's first step */
    size_t from;    /* numbers of versions, while its part is selected */
    size_t to;
} vf_route_step;

typedef struct vf_history_row {
    const char *name;
    uint32_t latest; /* the number + 1 of its latest mention */
    uint32_t step;   /* the last that lists it */
} vf_history_row;

/* Set `options`, and zero the rest. */
typedef struct vf_history {
    const vfile_options *options;
    vf_route_step steps[VF_MAX_STEPS];
    size_t step_count;
    vf_array rows; /* in the order of a manifest */
    vf_array mentions;
    vf_arena texts;

    /* The selected part. */
    vf_route_step *part[VF_MAX_STEPS];
    size_t part_size;
    bool is_in_order; /* each step follows the one before it, so versions go by place and not ID */
    uint64_t ids[VF_MAX_VERSIONS];
    size_t version_count;

    /* The selected row. */
    const struct vf_mention *by_step[VF_MAX_STEPS];
    const vf_side *states[VF_MAX_VERSIONS]; /* in each version */
    bool is_constant;                       /* they all have the same content */
} vf_history;

/* Reads the manifests, one at a time. Free the history even if this fails. */
vfile_status vf_history_read(vf_history *history, vfile *const *updates, size_t count,
                             vfile_error *error);

/* Frees the rows. The steps stay. */
void vf_history_free(vf_history *history);

/* Selects the part that begins with step `first`. `view` is what its updates would lie on. */
void vf_history_select_part(vf_history *history, size_t first, const vf_version_view *view);

/* Selects the part's first row from number *next on, and moves *next past it. NULL at the end. */
const vf_history_row *vf_history_next_row(vf_history *history, size_t *next);

bool vf_history_has_name(const vf_history *history, const char *name);

/* Whether two sides have the same kind, bytes and target. */
bool vf_same_content(const vf_side *a, const vf_side *b);

#endif
