/* Compressed streams, whichever decoder and whichever zlib serves them. */
#include "stream/stream.h"
#include "support/checks.h"

#include <zlib.h>

/* Prose in the extra stream, whose matches reach far back. */
static sample prose_sample(size_t size, patr_parts parts)
{
    uint64_t seed = 1;
    sample s = {.original = blob_copy(BYTES("original"))};
    blob_add_prose(&s.expected, size, &seed);
    parts.extra = blob_copy(s.expected);
    patr_add_triple(&parts, 0, (uint32_t)s.expected.size, 0);
    s.patch = patr_assemble(s.original, &parts);
    return s;
}

static void check_every_budget(const sample *s)
{
    for (size_t i = 0; i < BUDGETS; i++) {
        counter heap = {0};
        vfile_options options = counted_options(&heap, budgets[i]);
        options.flags = VFILE_USE_THREADS;
        vfile *file = open_patched(s->original, s->patch, &options, NULL);
        check_reads(file, s, i);
        ck_assert_int_eq(vfile_verify(file, NULL), VFILE_OK);
        vfile_close(file);
        ck_assert_uint_eq(heap.live, 0);
    }
}

START_TEST(a_zlib_header_may_understate_its_window)
{
    sample s = prose_sample(_i % 2 ? 100 * KIB : 20 * KIB, (patr_parts){.uses_zlib_header = true});
    uint8_t *header = s.patch.data + 48 + blob_le32(s.patch, 36) + blob_le32(s.patch, 40);
    header[0] = (uint8_t)(_i / 2 * 3 << 4 | 8); /* 256 bytes, 2 KiB or 16 KiB */
    header[1] = (uint8_t)(31 - (header[0] << 8) % 31);
    check_every_budget(&s);
    sample_free(&s);
}
END_TEST

START_TEST(a_trailer_may_understate_its_window)
{
    uint64_t seed = 1;
    sample s = {.original = blob_copy(BYTES("original"))};
    blob_add_prose(&s.expected, _i ? 200 * KIB : 50 * KIB, &seed); /* with an index, or without */
    s.patch = make_patch(s.original, s.expected, VFILE_DIFF_PATR, 0);
    size_t at = 48;
    for (size_t stream = 0; stream < 3; stream++)
        at += blob_le32(s.patch, 36 + 4 * stream);
    s.patch.data[at + 6] = 9;
    uLong crc = crc32(crc32(0, s.patch.data, 48), s.patch.data + at, 32);
    crc = crc32(crc, s.patch.data + at + 36, (uInt)(s.patch.size - at - 36));
    blob_set_le(&s.patch, at + 32, crc, 4);
    check_every_budget(&s);
    sample_free(&s);
}
END_TEST

/* A decoder with some of its state outside its block: it counts its output there, and scrambles
 * the output if that count is not the one in the block. */
static uint64_t outside_count;

static void leaky_reset(void *state, vf_wrapper wrapper)
{
    outside_count = 0;
    vf_zlib_decoder.reset(state, wrapper);
}

static vf_decoded leaky_run(void *state, vf_flow *flow)
{
    const z_stream *stream = state;
    bool is_in_step = outside_count == stream->total_out;
    uint8_t *out = flow->out;
    vf_decoded result = vf_zlib_decoder.run(state, flow);
    outside_count += (uint64_t)(flow->out - out);
    if (!is_in_step)
        memset(out, '?', (size_t)(flow->out - out));
    return result;
}

START_TEST(checkpoints_are_used_only_if_the_state_can_be_copied)
{
    uint64_t seed = 1;
    blob text = {0};
    probe source = {0};
    blob_add_prose(&text, MIB, &seed);
    blob_add_deflated(&source.content, text, -15);
    vfile *file = open_probe(&source, NULL, NULL);
    vf_packed packed = {.file = file,
                        .size = source.content.size,
                        .likely_length = text.size,
                        .label = "text",
                        .wrapper = VF_RAW,
                        .window_bits = VF_FULL_WINDOW_BITS};
    vf_stream stream;
    ck_assert_int_eq(vf_stream_open(&stream, &packed, NULL, &file->allocator, 250 * KIB, NULL),
                     VFILE_OK);
    ck_assert(stream.inflater.decoder == &vf_zlib_decoder);
    vf_decoder leaky = vf_zlib_decoder;
    leaky.reset = leaky_reset;
    leaky.run = leaky_run;
    outside_count = 0;
    if (_i)
        stream.inflater.decoder = &leaky;

    /* Backwards through the last quarter. Without checkpoints, each read starts again. */
    for (size_t i = 1; i <= 8; i++) {
        uint8_t bytes[100];
        size_t offset = text.size - i * 32 * KIB;
        ck_assert_int_eq(vf_stream_copy(&stream, bytes, sizeof bytes, offset, NULL), VFILE_OK);
        ck_assert(memcmp(bytes, text.data + offset, sizeof bytes) == 0);
    }
    ck_assert_int_eq(source.bytes > 5 * source.content.size, _i);
    vf_stream_close(&stream);
    vfile_close(file);
    blob_free(&text), blob_free(&source.content);
}
END_TEST

/* Each worker packs whichever parts it gets, so this fails if a deflater remembers anything. That
 * shows at the ends of parts of many lengths, which runs of zeros cut here. */
START_TEST(a_patch_does_not_depend_on_who_packs_which_part)
{
    uint64_t seed = 1;
    blob result = {0};
    blob patches[2] = {{0}};
    for (size_t part = 0; part < 200; part++) {
        for (size_t i = 512 * (1 + random_below(&seed, 8)); i; i--)
            blob_add_le(&result, 1 + random_below(&seed, 2), 1);
        blob_grow(&result, 9 * KIB);
    }
    vfile *files[] = {open_blob(BYTES("original")), open_blob(result)};
    for (size_t i = 0; i < 2; i++) {
        vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
        options.threads = i ? 7 : 1;
        vfile_sink sink = blob_sink(&patches[i]);
        ck_assert_int_eq(vfile_diff(files[0], files[1], &sink, &options, NULL), VFILE_OK);
    }
    ck_assert_uint_eq(blob_crc(patches[0]), blob_crc(patches[1]));
    vfile_close(files[0]), vfile_close(files[1]);
    blob_free(&result), blob_free(&patches[0]), blob_free(&patches[1]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_zlib_header_may_understate_its_window, 0, 6);
    tcase_add_loop_test(tests, a_trailer_may_understate_its_window, 0, 2);
    tcase_add_loop_test(tests, checkpoints_are_used_only_if_the_state_can_be_copied, 0, 2);
    tcase_add_test(tests, a_patch_does_not_depend_on_who_packs_which_part);
}
