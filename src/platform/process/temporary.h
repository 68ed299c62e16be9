/* The temporary file that a tool is writing, of which there is one at a time. */
#ifndef VF_PLATFORM_TEMPORARY_H
#define VF_PLATFORM_TEMPORARY_H

#include "platform/write/writing.h"

/* Creates it under a free name in the folder of `beside`. `*path` lasts until the next call. */
vfile_status vf_temporary_create(const char *beside, unsigned mode, vf_os_file *file,
                                 const char **path, vfile_error *error);

/* Does nothing once it is forgotten. Safe in a signal handler. */
void vf_temporary_remove(void);

/* For when it has been renamed or removed. */
void vf_temporary_forget(void);

#endif
