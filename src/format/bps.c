#include "format/bps.h"

#include "format/beat.h"

#if VF_READS(BPS)

typedef struct cursors {
    uint64_t source_size;
    uint64_t written;
    uint64_t source;
    uint64_t target;
} cursors;

/* A step back past the start wraps around, and then fits nothing. */
static uint64_t take_moved(vf_reader *in, uint64_t cursor)
{
    uint64_t step = vf_beat_take_number(in);
    return step & 1 ? cursor - step / 2 : cursor + step / 2;
}

/* Returns what is wrong with the command, or NULL. */
static const char *run_command(vf_script *script, cursors *at, unsigned command, uint64_t length)
{
    if (!vf_fits(at->written, length, script->result_size))
        return "writes past the end of the result";
    if (command == BPS_SOURCE_READ) {
        /* The map shows the original wherever nothing is written. */
        if (!vf_fits(at->written, length, at->source_size))
            return "reads outside the original";
    } else if (command == BPS_TARGET_READ) {
        vf_write_literal(script, at->written, length);
    } else if (command == BPS_SOURCE_COPY) {
        at->source = take_moved(&script->in, at->source);
        if (!vf_fits(at->source, length, at->source_size))
            return "reads outside the original";
        vf_write_copy(script, at->written, length, at->source);
        at->source += length;
    } else {
        at->target = take_moved(&script->in, at->target);
        if (at->target >= at->written)
            return "copies what is not yet written";
        vf_write_result_copy(script, at->written, length, at->target);
        at->target += length;
    }
    at->written += length;
    return NULL;
}

static void parse(vf_script *script)
{
    vf_reader *in = &script->in;
    vf_beat_open_frame(script);
    cursors at = {.source_size = vf_beat_take_number(in)};
    script->result_size = vf_beat_take_number(in);
    uint64_t metadata_size = vf_beat_take_number(in);
    vf_take(in, NULL, metadata_size);
    vf_script_require_size(script, at.source_size);
    vf_say(script->text, "OLD FILE SIZE %" PRIu64 "\nMETADATA SIZE %" PRIu64 "\n", at.source_size,
           metadata_size);

    while (vf_reader_more(in) && vf_script_command(script)) {
        uint64_t word = vf_beat_take_number(in);
        const char *problem = run_command(script, &at, (unsigned)(word & 3), word / 4 + 1);
        if (problem)
            vf_reader_fail(in, VFILE_ERR_CORRUPT, "corrupt patch: command %" PRIu64 " %s",
                           script->commands, problem);
    }
    if (at.written != script->result_size)
        vf_reader_fail(in, VFILE_ERR_CORRUPT,
                       "corrupt patch: expected commands for %" PRIu64 " bytes, found %" PRIu64,
                       script->result_size, at.written);
}

static bool recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return memcmp(head, BPS_SIGNATURE, 3) == 0 && head[3] >= '1' && head[3] <= '9';
}

const vf_format vf_bps_format = {
    .name = "BPS",
    .extensions = {"bps"},
    .recognises = recognises,
    .engine = &vf_extent_engine,
    .parse = parse,
    .has_unknown_footprint = true,
};

#endif
