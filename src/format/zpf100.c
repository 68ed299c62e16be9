#include "format/zpf100.h"

#include "extent/script.h"

#if VF_READS(ZPF100)

#define NEWEST_VERSION 100U

static void parse_commands(vf_script *script, bool big_endian_arrays)
{
    vf_reader *in = &script->in;
    while (vf_script_ok(script)) {
        uint64_t position = in->position;
        if (!vf_reader_more(in))
            vf_reader_fail(in, VFILE_ERR_CORRUPT, "truncated patch: the end command is missing");
        unsigned command = (unsigned)vf_take_le(in, 1);
        if (command > ZPF100_FILL)
            vf_reader_fail(in, VFILE_ERR_CORRUPT,
                           "corrupt patch: unknown command %u at offset %" PRIu64, command,
                           position);
        if (command == ZPF100_END || !vf_script_command(script))
            return;

        uint64_t start = vf_take_le(in, 4);
        uint64_t length = 1;
        if (command != ZPF100_BYTE)
            length = command == ZPF100_ARRAY && big_endian_arrays ? vf_take_be(in, 2)
                                                                  : vf_take_le(in, 2);
        if (!vf_fits(start, length, script->result_size))
            vf_reader_fail(in, VFILE_ERR_CORRUPT,
                           "corrupt patch: a write ends at %" PRIu64 ", past the length %" PRIu64,
                           start + length, script->result_size);
        if (command == ZPF100_ARRAY)
            vf_write_literal(script, start, length);
        else
            vf_write_fill(script, start, length, (uint8_t)vf_take_le(in, 1));
    }
}

/* Parses the commands and throws them away. Tells whether the patch ends where they do. */
static vfile_status try_reading(vf_script *script, bool big_endian_arrays, bool *is_exact)
{
    vfile_error error;
    vf_script trial = {.in = script->in, .result_size = script->result_size};
    trial.in.error = &error;
    parse_commands(&trial, big_endian_arrays);
    *is_exact = trial.in.position == trial.in.end;
    script->in.available = 0; /* the trial used the same buffer */
    if (trial.in.status != VFILE_OK && trial.in.status != VFILE_ERR_CORRUPT && vf_script_ok(script))
        (void)vf_reader_check(&script->in, vf_forward(script->in.error, &error));
    return trial.in.status;
}

/* The specification defines words as little-endian, yet its example of an array has a big-endian
 * length, which some writer may have followed. */
static bool has_big_endian_arrays(vf_script *script)
{
    bool is_exact;
    return try_reading(script, false, &is_exact) == VFILE_ERR_CORRUPT &&
           try_reading(script, true, &is_exact) == VFILE_OK && is_exact;
}

static void parse(vf_script *script)
{
    vf_reader *in = &script->in;
    unsigned version = 0;
    vf_take(in, NULL, 3);
    for (int digit = 0; digit < 3; digit++)
        version = version * 10 + (unsigned)vf_take_le(in, 1) - '0';
    if (version > NEWEST_VERSION)
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED,
                       "unsupported version: expected ZPF100 or older, found ZPF%u", version);
    script->result_size = vf_take_le(in, 4);
    vf_script_require_size(script, script->result_size);
    vf_say(script->text, "OLD FILE SIZE %" PRIu64 "\n", script->result_size);

    if (!script->map)
        script->findings.variant = has_big_endian_arrays(script);
    bool big_endian_arrays = script->findings.variant;
    if (big_endian_arrays)
        vf_say(script->text, "ARRAY LENGTHS BIG-ENDIAN\n");
    parse_commands(script, big_endian_arrays);
}

static bool recognises(const uint8_t head[VF_HEAD_SIZE])
{
    for (size_t i = 3; i < 6; i++)
        if (head[i] < '0' || head[i] > '9')
            return false;
    return memcmp(head, ZPF100_SIGNATURE, 3) == 0;
}

const vf_format vf_zpf100_format = {
    .name = "ZPF100",
    .extensions = {"zpf"},
    .recognises = recognises,
    .engine = &vf_extent_engine,
    .parse = parse,
};

#endif
