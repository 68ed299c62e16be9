/* IPS, with its RLE and truncation extensions, IPS32 and EBP: see docs/formats/ips.md. */
#include "extent/script.h"

#if VF_READS(IPS)

#define SIGNATURE_SIZE 5
#define MOST_LINE_END_BYTES 4
#define IPS_END 0x454F46U     /* "EOF" */
#define IPS32_END 0x45454F46U /* "EEOF" */

/* Whether the rest of the patch is EBP's JSON object. *binary_until spares a second look at bytes
 * that have been found not to be text. */
static bool is_at_metadata(vf_reader *in, uint64_t *binary_until)
{
    uint64_t start = in->position;
    if (start < *binary_until || !vf_reader_more(in) || in->next[0] != '{')
        return false;
    unsigned last = 0;
    while (vf_reader_more(in)) {
        unsigned c = (unsigned)vf_take_le(in, 1);
        if (c > ' ')
            last = c;
        else if (c != ' ' && c != '\t' && c != '\r' && c != '\n')
            break;
        if (in->position == in->end && last == '}')
            return true;
    }
    *binary_until = in->position;
    vf_reader_seek(in, start);
    return false;
}

/* Whether the patch holds nothing from `position` on but a line end or two, such as a web server or
 * an editor may add. */
static bool has_only_line_ends(vf_reader *in, uint64_t position)
{
    if (in->end - position > MOST_LINE_END_BYTES)
        return false;
    for (; position < in->end; position++)
        if (!vf_reader_has(in, position, "\n") && !vf_reader_has(in, position, "\r"))
            return false;
    return true;
}

/* The end mark is also a valid offset, so what follows it decides: nothing, a length, or metadata.
 * A record and another end mark are longer than a length and a line end. */
static bool parse_ending(vf_script *script, size_t width, uint64_t *binary_until)
{
    vf_reader *in = &script->in;
    uint64_t rest = in->end - in->position;
    if (rest != width && has_only_line_ends(in, in->position))
        return true;
    if (rest >= width && rest <= width + 2 && has_only_line_ends(in, in->position + width)) {
        script->result_size = vf_take_be(in, width);
        return true;
    }
    if (!is_at_metadata(in, binary_until))
        return in->position == in->end;
    vf_say(script->text, "VARIANT EBP\n");
    return true;
}

static void parse(vf_script *script)
{
    vf_reader *in = &script->in;
    bool is_ips32 = vf_reader_has(in, 0, "IPS32");
    size_t width = is_ips32 ? 4 : 3;
    uint64_t binary_until = 0;
    if (is_ips32)
        vf_say(script->text, "VARIANT IPS32\n");
    vf_take(in, NULL, SIGNATURE_SIZE);
    for (;;) {
        uint64_t start = vf_take_be(in, width);
        if (start == (is_ips32 ? IPS32_END : IPS_END) && parse_ending(script, width, &binary_until))
            break;
        if (!vf_script_command(script))
            return;
        uint64_t length = vf_take_be(in, 2);
        if (length) {
            vf_write_literal(script, start, length);
        } else {
            length = vf_take_be(in, 2);
            vf_write_fill(script, start, length, (uint8_t)vf_take_be(in, 1));
        }
    }
    /* The length cuts the result, and never pads it. */
    if (script->original && script->result_size != VF_SIZE_UNKNOWN)
        script->result_size =
            vf_min(script->result_size, vf_max(script->original->size, script->furthest));
}

static bool recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return memcmp(head, "PATCH", SIGNATURE_SIZE) == 0 || memcmp(head, "IPS32", SIGNATURE_SIZE) == 0;
}

const vf_format vf_ips_format = {
    .name = "IPS",
    .extensions = {"ips", "ips32", "ebp"},
    .recognises = recognises,
    .engine = &vf_extent_engine,
    .parse = parse,
};

#endif
