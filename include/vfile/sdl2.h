/* A vfile as an SDL_RWops. Link with libvfile-sdl2 (pkg-config name vfile-sdl2). */
#ifndef VFILE_SDL2_H
#define VFILE_SDL2_H

#include <vfile/vfile.h>

#ifdef __cplusplus
extern "C" {
#endif

struct SDL_RWops;

/* A read-only stream that starts at 0, has a position of its own and keeps `file` alive until
 * SDL_RWclose(). SDL_GetError() tells why a read failed. */
VFILE_API struct SDL_RWops *vfile_to_sdl2(vfile *file, const vfile_options *options,
                                          vfile_error *error);

#ifdef __cplusplus
}
#endif

#endif
