/* Reading a patch from front to back. The first failure sticks, and after it every value is 0, so
 * a parser checks only where it loops. */
#ifndef VF_READER_H
#define VF_READER_H

#include "stream/inflater.h"

typedef struct vf_reader {
    vfile *file;
    const uint8_t *data;   /* the whole file, if it lies in memory */
    vf_inflater *inflater; /* if set, its output is read instead; there is no seeking back */
    uint64_t end;          /* nothing is read from here on */
    const uint8_t *next;
    size_t available;
    uint64_t position;
    uint8_t *buffer;
    size_t capacity;
    vfile_status status;
    vfile_error *error;
} vf_reader;

/* Reads bytes [position, end) of a file. One that lies in memory needs no buffer. */
static inline vf_reader vf_reader_start(vfile *file, uint64_t position, uint64_t end, void *buffer,
                                        size_t capacity, vfile_error *error)
{
    return (vf_reader){file,
                       file->data,
                       .end = end,
                       .position = position,
                       .buffer = buffer,
                       .capacity = capacity,
                       .error = error};
}

void vf_reader_fail(vf_reader *in, vfile_status status, const char *format, ...) VF_PRINTF(3);

/* Adopts the status of a call that was given in->error. Tells whether all is still well. */
bool vf_reader_check(vf_reader *in, vfile_status status);

/* Whether a byte can be read. If so, `next` and `available` show at least one. */
bool vf_reader_more(vf_reader *in);

void vf_reader_seek(vf_reader *in, uint64_t position);
void vf_reader_set_end(vf_reader *in, uint64_t end);

/* With `out` NULL it skips. */
void vf_take(vf_reader *in, void *out, uint64_t size);

/* Points at the next `width` bytes, using `spare` if they are not in one piece. */
static inline const uint8_t *vf_take_field(vf_reader *in, size_t width, uint8_t spare[8])
{
    if (width > in->available) {
        vf_take(in, spare, width);
        return spare;
    }
    in->next += width;
    in->available -= width;
    in->position += width;
    return in->next - width;
}

static inline uint64_t vf_take_le(vf_reader *in, size_t width)
{
    uint8_t spare[8];
    const uint8_t *field = vf_take_field(in, width, spare);
    uint64_t value = 0;
    while (width)
        value = value << 8 | field[--width];
    return value;
}

static inline uint64_t vf_take_be(vf_reader *in, size_t width)
{
    uint8_t spare[8];
    const uint8_t *field = vf_take_field(in, width, spare);
    uint64_t value = 0;
    for (size_t i = 0; i < width; i++)
        value = value << 8 | field[i];
    return value;
}

/* Compares the bytes at `position`, without moving or failing at the end. */
bool vf_reader_has(vf_reader *in, uint64_t position, const char *text);

#endif
