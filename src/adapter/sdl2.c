#include "core/bytes.h"
#include "core/error.h"

#include <SDL_error.h>
#include <SDL_rwops.h>
#include <vfile/sdl2.h>

static vfile *cursor_of(const SDL_RWops *stream)
{
    return stream->hidden.unknown.data1;
}

/* Passes a failure on to SDL_GetError(). */
static int64_t checked(const vfile *cursor, int64_t result)
{
    return result < 0 ? SDL_SetError("%s", vfile_last_error(cursor)->message) : result;
}

static Sint64 SDLCALL stream_size(SDL_RWops *stream)
{
    return (Sint64)vfile_size(cursor_of(stream));
}

/* RW_SEEK_SET, RW_SEEK_CUR and RW_SEEK_END have vfile_seek()'s values. */
static Sint64 SDLCALL stream_seek(SDL_RWops *stream, Sint64 offset, int whence)
{
    return checked(cursor_of(stream), vfile_seek(cursor_of(stream), offset, whence));
}

/* Counts whole objects, and gives 0 both at the end and on failure, as SDL 2 expects. */
static size_t SDLCALL stream_read(SDL_RWops *stream, void *buffer, size_t size, size_t count)
{
    vfile *cursor = cursor_of(stream);
    if (size == 0)
        return 0;
    int64_t bytes =
        checked(cursor, vfile_read(cursor, buffer, size * vf_min_size(count, SIZE_MAX / size)));
    return bytes < 0 ? 0 : (size_t)bytes / size;
}

static size_t SDLCALL stream_write(SDL_RWops *stream, const void *buffer, size_t size, size_t count)
{
    (void)stream, (void)buffer, (void)size, (void)count;
    (void)SDL_SetError("a vfile is read-only");
    return 0;
}

static int SDLCALL stream_close(SDL_RWops *stream)
{
    vfile_close(cursor_of(stream));
    SDL_FreeRW(stream);
    return 0;
}

SDL_RWops *vfile_to_sdl2(vfile *file, const vfile_options *options, vfile_error *error)
{
    vfile *cursor = vfile_open_slice(file, 0, vfile_size(file), options, error);
    if (!cursor)
        return NULL;
    SDL_RWops *stream = SDL_AllocRW();
    if (!stream) {
        vfile_close(cursor);
        (void)VF_NO_MEMORY(error);
        return NULL;
    }
    stream->size = stream_size;
    stream->seek = stream_seek;
    stream->read = stream_read;
    stream->write = stream_write;
    stream->close = stream_close;
    stream->type = SDL_RWOPS_UNKNOWN;
    stream->hidden.unknown.data1 = cursor;
    return stream;
}
