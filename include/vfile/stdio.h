/* A vfile as a FILE *. It is part of libvfile where the C library has fopencookie() or funopen(),
 * which is to say not on Windows. */
#ifndef VFILE_STDIO_H
#define VFILE_STDIO_H

#include <stdio.h>
#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

/* A read-only stream that starts at 0, has a position of its own and keeps `file` alive until
 * fclose(). It has no file descriptor. A failed read sets ferror(), with errno EIO. */
VFILE_API FILE *vfile_to_stdio(vfile *file, const vfile_options *options, vfile_error *error);

#ifdef __cplusplus
}
#endif

#endif
