/* Judging which version a folder is. docs/formats/update.md gives the rules. */
#ifndef VF_INSTALLED_H
#define VF_INSTALLED_H

#include "update/fit_check.h"
#include "update/history.h"

/* In a search path's flags, for the updater alone: judge each file that differs between versions by
 * its checksum. An edit may have given it the size that another version has. */
#define VF_FS_SUM_CHANGES 0x40000000U

/* How far a view is from a version. */
typedef struct vf_distance {
    size_t faults;       /* names that are neither as in that version nor as in the newest */
    size_t ahead;        /* names that are not as in that version, but as in the newest */
    size_t minor;        /* modes and empty folders that differ */
    vf_file_tally tally; /* of the faults */
    const char *sample;  /* the first fault */
} vf_distance;

/* Stores the version of the history's selected part that is nearest to the view, and its distance.
 * `progress` gets the bytes that are summed, and may be NULL. */
vfile_status vf_find_installed(vf_history *history, const vf_version_view *view, size_t newest,
                               const vfile_sink *progress, size_t *version, vf_distance *distance,
                               vfile_error *error);

#endif
