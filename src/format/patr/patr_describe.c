/* A PATR patch as text. With commands, the lines are those of ResidualVM's `patchr -a`. */

#include "format/patr/patr_program.h"

#if VF_READS(PATR) && VFILE_WITH_DESCRIBE

static void say_header(const patr_header *header, vf_text *text)
{
    char hex[2 * VF_MD5_SIZE + 1];
    vf_say(text, "PatchR v%u.%u\nMd5: %s\n", (unsigned)PATR_MAJOR, (unsigned)PATR_MINOR,
           vf_hex(hex, header->md5, VF_MD5_SIZE));
    vf_say(text, "MIX_DIFF_EXTRA %s\nCOMPRESS_CTRL %s\n\n",
           header->flags & PATR_MIXED ? "YES" : "NO",
           header->flags & PATR_PACKED_CTRL ? "YES" : "NO");
    vf_say(text, "OLD FILE SIZE %" PRIu32 "\nNEW FILE SIZE %" PRIu32 "\n\n", header->old_size,
           header->new_size);
    vf_say(text,
           "CTRL STREAM SIZE %" PRIu64 "\nDIFF STREAM SIZE %" PRIu64 "\nEXTRA STREAM SIZE %" PRIu64
           "\n\n",
           header->streams[PATR_CTRL].size, header->streams[PATR_DIFF].size,
           header->streams[PATR_EXTRA].size);
}

static void say_trailer(const patr_header *header, vf_text *text)
{
    if (!header->checksums.present) {
        vf_say(text, "TRAILER NO\n");
        return;
    }
    uint64_t records = 0;
    for (size_t i = 0; i < VF_COUNT(header->tables); i++)
        records += header->tables[i].count;
    vf_say(text, "TRAILER YES\nOLD FILE CRC-32 %08" PRIx32 "\nNEW FILE CRC-32 %08" PRIx32 "\n",
           header->checksums.original, header->checksums.result);
    vf_say(text, "INDEX RECORDS %" PRIu64 "\n", records);
}

/* The line being printed: a COPY that counts zeros, or an XOR that lists the other bytes. */
typedef struct diff_line {
    uint64_t zeros;
    bool in_xor;
} diff_line;

static void end_line(diff_line *line, vf_text *text)
{
    if (line->zeros)
        vf_say(text, "COPY %" PRIu64 "\n", line->zeros);
    else if (line->in_xor)
        vf_say(text, "\n");
    *line = (diff_line){0};
}

static void say_diff_byte(diff_line *line, unsigned byte, vf_text *text)
{
    if (line->in_xor != (byte != 0))
        end_line(line, text);
    if (byte)
        vf_say(text, line->in_xor ? " %02x" : "XOR %02x", byte);
    line->zeros += byte == 0;
    line->in_xor = byte != 0;
}

/* Lists bytes [skip, end) of the current triple, which are all diff bytes or all extra bytes. */
static vfile_status say_bytes(patr_program *program, uint32_t skip, uint32_t end, vf_text *text,
                              vfile_error *error)
{
    bool is_extra = skip >= vf_patr_diff_length(program);
    diff_line line = {.in_xor = is_extra};
    if (skip == end)
        return VFILE_OK;
    if (is_extra)
        vf_say(text, "INSERT");
    vf_view run;
    for (; skip < end; skip += (uint32_t)run.size) {
        uint64_t offset;
        vf_stream *stream = vf_patr_bytes_at(program, skip, &offset);
        VF_TRY(vf_stream_peek(stream, offset, end - skip, &run, error));
        for (size_t i = 0; i < run.size; i++) {
            unsigned byte = run.bytes ? run.bytes[i] : 0;
            if (is_extra)
                vf_say(text, " %02x", byte);
            else
                say_diff_byte(&line, byte, text);
        }
        VF_TRY(text->status);
    }
    end_line(&line, text);
    return VFILE_OK;
}

static vfile_status say_commands(patr_program *program, vf_text *text, vfile_error *error)
{
    const patr_place *at = &program->at;
    const patr_place *next = &program->next;
    while (next->new_offset < program->header.new_size) {
        VF_TRY(vf_patr_step(program, error));
        uint32_t diff_length = vf_patr_diff_length(program);
        VF_TRY(say_bytes(program, 0, diff_length, text, error));
        VF_TRY(say_bytes(program, diff_length, next->new_offset - at->new_offset, text, error));
        int64_t jump = next->old_offset - at->old_offset - diff_length;
        if (jump)
            vf_say(text, "JUMP %s%" PRIu64 "\n", jump < 0 ? "-" : "",
                   (uint64_t)(jump < 0 ? -jump : jump));
    }
    return vf_patr_check_streams(program, false, error);
}

static vfile_status describe(patr_program *program, vfile *patch, vf_text *text, size_t budget,
                             vfile_error *error)
{
    VF_TRY(vf_patr_read_header(&program->header, patch, program->allocator, &budget, error));
    say_header(&program->header, text);
    if (!text->lists_commands) {
        say_trailer(&program->header, text);
        return VFILE_OK;
    }
    VF_TRY(vf_patr_program_open(program, budget, error));
    return say_commands(program, text, error);
}

vfile_status vf_patr_describe(const vf_format *format, vfile *patch, vf_text *text,
                              vfile_options options, vfile_error *error)
{
    (void)format;
    patr_program program = {.allocator = &options.allocator};
    vfile_status status = describe(&program, patch, text, options.cache_bytes, error);
    vf_patr_program_close(&program);
    return status;
}

#endif
