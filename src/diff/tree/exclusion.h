/* The patterns that leave names out of an update. <vfile/diff.h> gives their rules. */
#ifndef VF_EXCLUSION_H
#define VF_EXCLUSION_H

#include <stdbool.h>
#include <stddef.h>

/* Whether one of the patterns matches the first `length` bytes of `name`, or a folder that holds
 * it. The list ends in NULL, or is NULL. */
bool vf_is_excluded(const char *const *patterns, const char *name, size_t length, bool is_folder);

#endif
