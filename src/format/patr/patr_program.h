/* A PATR patch as a program: its three streams, and a cursor on the ctrl triples. It needs no
 * original. */
#ifndef VF_PATR_PROGRAM_H
#define VF_PATR_PROGRAM_H

#include "format/patr/patr_header.h"
#include "format/patr/patr_seek_points.h"
#include "overlay/format.h"
#include "stream/stream.h"

typedef struct patr_program {
    patr_header header;
    vf_stream streams[PATR_STREAMS];
    const vfile_allocator *allocator;
    patr_seek_points seek_points;
    /* The current triple lies between these two. */
    patr_place at;
    patr_place next;
} patr_program;

/* After vf_patr_read_header() into program->header. Close it even if either fails. */
vfile_status vf_patr_program_open(patr_program *program, size_t budget, vfile_error *error);
void vf_patr_program_close(patr_program *program);

/* Moves `place` past a triple, or else says what is wrong with that. */
static inline const char *vf_patr_apply_triple(const patr_header *header, const uint8_t *triple,
                                               patr_place *place)
{
    uint32_t diff_length = vf_le32(triple);
    uint64_t length = (uint64_t)diff_length + vf_le32(triple + 4);
    int64_t jump = (int32_t)vf_le32(triple + 8);
    if (!vf_fits(place->new_offset, length, header->new_size))
        return "writes past the end of the result";
    if (diff_length && !vf_fits((uint64_t)place->old_offset, diff_length, header->old_size))
        return "reads outside the original";
    place->triple++;
    place->old_offset = (int64_t)((uint64_t)place->old_offset + diff_length + (uint64_t)jump);
    place->new_offset += (uint32_t)length;
    place->diff_offset += diff_length;
    return NULL;
}

/* Makes the next triple current. */
vfile_status vf_patr_step(patr_program *program, vfile_error *error);

/* Makes current the triple that produces the byte at `offset`. */
vfile_status vf_patr_locate(patr_program *program, uint32_t offset, vfile_error *error);

/* Checks the streams' own checksums; if `thorough`, also holds the index against them. */
vfile_status vf_patr_check_streams(patr_program *program, bool thorough, vfile_error *error);

static inline uint32_t vf_patr_diff_length(const patr_program *program)
{
    return program->next.diff_offset - program->at.diff_offset;
}

/* The stream that holds the current triple's diff or extra bytes. Stores the offset in it of the
 * byte that lies `skip` bytes into the triple's output. */
static inline vf_stream *vf_patr_bytes_at(patr_program *program, uint32_t skip, uint64_t *offset)
{
    bool is_mixed = program->header.flags & PATR_MIXED;
    bool is_extra = !is_mixed && skip >= vf_patr_diff_length(program);
    if (is_mixed)
        *offset = program->at.new_offset + skip;
    else if (is_extra)
        *offset = program->at.new_offset + skip - program->next.diff_offset;
    else
        *offset = program->at.diff_offset + skip;
    return &program->streams[is_extra ? PATR_EXTRA : PATR_DIFF];
}

/* The engine's describe(), in patr_describe.c. */
vfile_status vf_patr_describe(const vf_format *format, vfile *patch, vf_text *text,
                              vfile_options options, vfile_error *error);

#endif
