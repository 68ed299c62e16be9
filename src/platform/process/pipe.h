/* Inputs that can be read only once, and a place to keep what they gave. */
#ifndef VF_PLATFORM_PIPE_H
#define VF_PLATFORM_PIPE_H

#include "platform/file.h"

typedef struct vf_pipe {
    const char *name;   /* for messages */
    int descriptor;     /* or -1, if only `path` will do */
    const char *path;   /* by which the input can be opened as a file instead, or NULL */
    bool awaits_writer; /* until one comes, a named pipe reads as empty */
} vf_pipe;

/* A NULL `path` is standard input. It and `name` must outlast the pipe. */
vfile_status vf_pipe_open(vf_pipe *pipe, const char *path, const char *name, vfile_error *error);

/* Returns how many bytes came, 0 at the end, or a negative status. */
int64_t vf_pipe_read(void *pipe, void *buffer, size_t size, vfile_error *error);

void vf_pipe_close(vf_pipe *pipe);

/* A file in the folder for temporary files, which goes however the process ends. */
vfile_status vf_os_create_nameless(vf_os_file *file, vfile_error *error);

#endif
