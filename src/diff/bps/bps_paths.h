/* Choosing among overlapping matches: a shortest path, in bytes of patch.
 *
 * What a copy costs depends on where the last one left its cursor, so several paths are followed at
 * once. A path ends with a match that runs as far as it can. It is open until the search has come
 * that far, and once it is closed, other matches may follow it. */
#ifndef VF_DIFF_BPS_PATHS_H
#define VF_DIFF_BPS_PATHS_H

#include "diff/bps/bps_copy.h"

#define VF_BPS_MOST_OPEN 12 /* every step of the search goes through them all */

typedef struct vf_bps_path {
    vf_bps_copy last;
    uint32_t previous; /* among the closed paths */
    uint32_t cost;     /* up to the end of `last` */
    uint32_t cursors[VF_BPS_SIDES];
    uint32_t shifts[VF_BPS_SIDES]; /* from - start of the latest copies that moved the cursors */
    uint32_t cheapest;             /* of the paths closed so far, if only literals follow */
} vf_bps_path;

typedef struct vf_bps_open_path {
    vf_bps_copy match; /* of which the path may use only the end */
    uint32_t previous;
    uint32_t cost;
} vf_bps_open_path;

typedef struct vf_bps_paths {
    vf_array closed; /* in the order of their ends */
    vf_bps_open_path open[VF_BPS_MOST_OPEN];
    size_t open_count;
    const vfile_allocator *allocator;
    bool is_out_of_memory;
} vf_bps_paths;

/* Begins with an empty path that ends at `start`. Returns false without memory. Free `closed`. */
bool vf_bps_paths_start(vf_bps_paths *paths, uint32_t start, const vfile_allocator *allocator);

/* The closed path that is best for literals to follow. */
const vf_bps_path *vf_bps_cheapest(const vf_bps_paths *paths);

/* Whether an open path has the match that reads `from` for position `at`. */
bool vf_bps_is_open(const vf_bps_paths *paths, vf_bps_side side, uint32_t from, uint32_t at);

/* Opens a path for `match`, if it may be of use. It must end after every closed path. */
void vf_bps_offer(vf_bps_paths *paths, vf_bps_copy match);

/* Whether any open path has a match that includes `at`. */
bool vf_bps_is_covered(const vf_bps_paths *paths, uint32_t at);

/* Where the next open path ends, or UINT32_MAX. */
uint32_t vf_bps_next_end(const vf_bps_paths *paths);

/* Closes the cheapest of the paths that end first. Returns it until the next call, or NULL if it
 * was of no use. */
const vf_bps_path *vf_bps_close(vf_bps_paths *paths);

/* Closes all, and appends the copies of the best path to `end`. Returns false without memory. */
bool vf_bps_paths_finish(vf_bps_paths *paths, uint32_t end, vf_array *copies);

#endif
