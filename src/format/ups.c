/* UPS. docs/formats/ups.md describes it. */
#include "format/beat.h"

#if VF_READS(UPS)

/* Moves past a hunk's bytes and the zero that ends them. Returns how many bytes there were. */
static uint64_t skip_hunk(vf_reader *in)
{
    uint64_t start = in->position;
    while (vf_reader_more(in)) {
        const uint8_t *zero = memchr(in->next, 0, in->available);
        vf_reader_seek(in, in->position + (zero ? (size_t)(zero - in->next) : in->available));
        if (zero)
            break;
    }
    uint64_t length = in->position - start;
    vf_take(in, NULL, 1);
    return length;
}

/* XOR undoes itself, so the original's size chooses the direction. */
static void choose_direction(vf_script *script, uint64_t input_size, uint64_t output_size)
{
    uint64_t size = script->original ? script->original->size : input_size;
    script->checksums.reversible = input_size == output_size;
    script->reversal_warning = "it is patched already, so the UPS patch was applied in reverse, "
                               "and the result is the unpatched file";
    script->result_size = output_size;
    if (size != input_size && size == output_size && !vf_is_forced(&script->options)) {
        script->result_size = input_size;
        script->is_reversed = true;
    } else {
        vf_script_require_size(script, input_size);
    }
}

static void parse(vf_script *script)
{
    vf_reader *in = &script->in;
    vf_beat_open_frame(script);
    uint64_t input_size = vf_beat_take_number(in);
    uint64_t output_size = vf_beat_take_number(in);
    choose_direction(script, input_size, output_size);
    vf_say(script->text, "OLD FILE SIZE %" PRIu64 "\n", input_size);

    uint64_t offset = 0;
    while (vf_reader_more(in) && vf_script_command(script)) {
        offset += vf_beat_take_number(in);
        uint64_t source = in->position;
        uint64_t length = skip_hunk(in);
        if (!vf_fits(offset, length, vf_max(input_size, output_size)))
            vf_reader_fail(in, VFILE_ERR_CORRUPT,
                           "corrupt patch: a hunk ends at %" PRIu64 ", past both files",
                           offset + length);
        if (offset < script->result_size) /* the rest is for the other direction */
            vf_write_xor(script, offset, vf_min(length, script->result_size - offset), source);
        offset += length + 1;
    }
}

static bool recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return memcmp(head, "UPS", 3) == 0 && head[3] >= '1' && head[3] <= '9';
}

const vf_format vf_ups_format = {
    .name = "UPS",
    .extensions = {"ups"},
    .recognises = recognises,
    .engine = &vf_extent_engine,
    .parse = parse,
};

#endif
