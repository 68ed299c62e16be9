/* PPF 1, 2 and 3. docs/formats/ppf.md describes them. */
#include "extent/script.h"

#if VF_READS(PPF)

#define DESCRIPTION_SIZE 50
#define BLOCK_SIZE 1024U
#define BLOCK_IN_BIN 0x9320U
#define BLOCK_IN_GI 0x80A0U

static const char diz_opening[] = "@BEGIN_FILE_ID.DIZ";
static const char diz_closing[] = "@END_FILE_ID.DIZ";

static void say_description(vf_script *script)
{
    char text[DESCRIPTION_SIZE + 1] = "";
    vf_take(&script->in, text, DESCRIPTION_SIZE);
    for (size_t length = strlen(text); length && text[length - 1] == ' ';)
        text[--length] = '\0';
    vf_say(script->text, "DESCRIPTION %s\n", text);
}

static void check_block(vf_script *script, unsigned offset)
{
    vf_reader *in = &script->in;
    vf_say(script->text, "BLOCK CHECK AT 0x%x\n", offset);
    script->coverage |= VFILE_COVERS_SAMPLE;
    for (unsigned done = 0; done < BLOCK_SIZE && vf_script_ok(script); done += 128) {
        uint8_t expected[128];
        uint8_t found[sizeof expected];
        vf_take(in, expected, sizeof expected);
        if (script->original && !vf_is_forced(&script->options) &&
            vf_reader_check(in, vf_read_padded(script->original, found, sizeof found, offset + done,
                                               in->error)) &&
            memcmp(found, expected, sizeof found) != 0)
            (void)vf_reader_check(in, VF_WRONG_ORIGINAL(in->error, script->original, in->file,
                                                        "the block at 0x%x differs", offset));
    }
}

/* A text may end the patch, between two marks and followed by its length. Tells whether
 * one does, with a length of this width. */
static bool exclude_diz(vf_script *script, size_t length_width)
{
    vf_reader *in = &script->in;
    uint64_t records = in->position;
    uint64_t frame = strlen(diz_opening) + strlen(diz_closing) + length_width;
    if (in->end - records < frame ||
        !vf_reader_has(in, in->end - length_width - strlen(diz_closing), diz_closing))
        return false;
    vf_reader_seek(in, in->end - length_width);
    uint64_t length = vf_take_le(in, length_width);
    uint64_t start = in->end - frame - length;
    if (length > in->end - records - frame || !vf_reader_has(in, start, diz_opening))
        vf_reader_fail(in, VFILE_ERR_CORRUPT, "corrupt patch: FILE_ID.DIZ has the wrong length");
    vf_say(script->text, "FILE_ID.DIZ SIZE %" PRIu64 "\n", length);
    vf_reader_seek(in, records);
    vf_reader_set_end(in, start);
    return true;
}

static void parse(vf_script *script)
{
    vf_reader *in = &script->in;
    vf_take(in, NULL, 3);
    unsigned version = (unsigned)vf_take_le(in, 1) - '0';
    if (version > 3)
        vf_reader_fail(in, VFILE_ERR_UNSUPPORTED,
                       "unsupported version: expected PPF 1 to 3, found %u", version);
    vf_take(in, NULL, 2); /* a '0', and the version once more */
    vf_say(script->text, "VERSION %u\n", version);
    say_description(script);

    bool has_undo = false;
    if (version == 2) {
        uint64_t size = vf_take_le(in, 4);
        vf_say(script->text, "OLD FILE SIZE %" PRIu64 "\n", size);
        vf_script_require_size(script, size);
        check_block(script, BLOCK_IN_BIN);
        (void)exclude_diz(script, 4);
    } else if (version == 3) {
        uint8_t flags[4]; /* image type, block check, undo data, unused */
        vf_take(in, flags, sizeof flags);
        has_undo = flags[2];
        vf_say(script->text, "UNDO DATA %s\n", has_undo ? "YES" : "NO");
        if (flags[1])
            check_block(script, flags[0] ? BLOCK_IN_GI : BLOCK_IN_BIN);
        if (!exclude_diz(script, 2)) /* some writers keep version 2's width */
            (void)exclude_diz(script, 4);
    }
    while (vf_reader_more(in) && vf_script_command(script)) {
        uint64_t start = vf_take_le(in, version == 3 ? 8 : 4);
        uint64_t length = vf_take_le(in, 1);
        vf_write_literal(script, start, length);
        vf_take(in, NULL, has_undo ? length : 0);
    }
}

static bool recognises(const uint8_t head[VF_HEAD_SIZE])
{
    return memcmp(head, "PPF", 3) == 0 && head[3] >= '1' && head[3] <= '9' && head[4] == '0';
}

const vf_format vf_ppf_format = {
    .name = "PPF",
    .extensions = {"ppf"},
    .recognises = recognises,
    .engine = &vf_extent_engine,
    .parse = parse,
};

#endif
