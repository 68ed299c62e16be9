/* PATR patches without a trailer. */
/* Exhaustive. */
#include "support/checks.h"

static const blob digits = {(uint8_t *)"0123456789", 10, 0};

/* One triple whose diff bytes are zeros, after a jump. */
static blob copying_patch(int32_t jump, uint32_t length)
{
    patr_parts parts = {.flags = 2};
    patr_add_triple(&parts, 0, 0, jump);
    patr_add_triple(&parts, length, 0, INT32_MAX);
    blob_grow(&parts.diff, length);
    return patr_assemble(digits, &parts);
}

START_TEST(every_layout_agrees_with_the_naive_model)
{
    static const size_t sizes[] = {0, 1, 4999, 5000, 5001, 70 * KIB, 700 * KIB};
    patr_parts layout = {
        .flags = _i % 4, .uses_zlib_header = _i / 4 == 1, .padding = _i / 4 == 2 ? _i % 4 + 1 : 0};
    for (size_t i = 0; i < COUNT(sizes); i++) {
        sample s = patr_sample(i * 16 + (size_t)_i, sizes[i], layout);
        blob_add_text(&s.patch, "bytes after the last stream");
        check_sample(&s, i);
        sample_free(&s);
    }
}
END_TEST

START_TEST(only_a_diff_run_must_stay_inside_the_original)
{
    blob patches[] = {copying_patch(7, 3), copying_patch(8, 3), copying_patch(-1, 1),
                      copying_patch(INT32_MIN, 1)};
    check_applies(digits, patches[0], BYTES("789"));
    for (size_t i = 0; i < COUNT(patches); i++) {
        if (i)
            check_refused(digits, patches[i], VFILE_ERR_CORRUPT,
                          "triple 1 reads outside the original");
        blob_free(&patches[i]);
    }
}
END_TEST

START_TEST(a_wrong_original_is_told_by_size_or_md5)
{
    blob patch = copying_patch(0, 3);
    blob headered = blob_copy(digits);
    blob_grow(&headered, 512);
    check_refused(BYTES("01234"), patch, VFILE_ERR_WRONG_ORIGINAL,
                  "size differs: expected 10 bytes, found 5");
    check_refused(BYTES("012"), patch, VFILE_ERR_WRONG_ORIGINAL, "patched already");
    check_refused(headered, patch, VFILE_ERR_WRONG_ORIGINAL, "512-byte");
    check_refused(BYTES("abcdefghij"), patch, VFILE_ERR_WRONG_ORIGINAL,
                  "MD5 differs: expected 781e5e245d69b566979b86e28d23f2c7, "
                  "found a925576942e94b2ef57a066101b48876");
    blob_free(&patch);
    blob_free(&headered);
}
END_TEST

START_TEST(a_bad_header_is_refused)
{
    static const struct {
        size_t offset, width;
        uint32_t value;
        vfile_status status;
        const char *words;
    } cases[] = {
        {4, 2, 3, VFILE_ERR_UNSUPPORTED, "found 3.0"},
        {6, 2, 1, VFILE_ERR_UNSUPPORTED, "found 2.1"},
        {8, 4, 6, VFILE_ERR_UNSUPPORTED, "found 0x6"},
        {32, 4, 2, VFILE_ERR_CORRUPT, "writes past the end"},
        {32, 4, 4, VFILE_ERR_CORRUPT, "ctrl stream ends early"},
        {32, 4, UINT32_MAX, VFILE_ERR_CORRUPT, "cannot make 4294967295"},
        {40, 4, UINT32_MAX, VFILE_ERR_CORRUPT, "truncated"},
        {48, 1, 0, VFILE_ERR_CORRUPT, "neither gzip nor zlib"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        blob patch = copying_patch(0, 3);
        blob_set_le(&patch, cases[i].offset, cases[i].value, cases[i].width);
        check_refused(digits, patch, cases[i].status, cases[i].words);
        blob_free(&patch);
    }
    check_refused(digits, BYTES("PATR\2"), VFILE_ERR_CORRUPT,
                  "expected at least 48 bytes, found 5");
}
END_TEST

START_TEST(a_short_or_missing_stream_is_corrupt)
{
    patr_parts parts = {.flags = 2};
    patr_add_triple(&parts, _i ? 5 : 0, _i ? 0 : 5, 0);
    blob_grow(&parts.diff, 4);
    blob patch = patr_assemble(digits, &parts);
    check_refused(digits, patch, VFILE_ERR_CORRUPT,
                  _i ? "diff stream ends early" : "extra stream is missing");
    blob_free(&patch);
}
END_TEST

START_TEST(a_read_to_the_end_meets_every_stream_checksum)
{
    sample s = patr_sample(5, 200 * KIB, (patr_parts){.flags = 2});
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = budgets[_i];
    for (size_t stream = 0, end = 48; stream < 3; stream++) {
        end += blob_le32(s.patch, 36 + 4 * stream);
        s.patch.data[end - 8] ^= 1;
        vfile *lower = open_patched(s.original, s.patch, &options, NULL);
        ck_assert_int_eq(read_through(lower, NULL), VFILE_ERR_CORRUPT);
        ck_assert_int_eq(read_through(lower, NULL), VFILE_ERR_CORRUPT);
        vfile_close(lower);

        /* The same under a patch that never asks for the damaged layer's last byte. */
        lower = open_patched(s.original, s.patch, &options, NULL);
        vfile *cut = open_blob(BYTES("PATCHEOF\0\0\x10"));
        vfile *upper = vfile_open_patched(lower, cut, &options, NULL);
        ck_assert_int_eq(read_through(upper, NULL), VFILE_ERR_CORRUPT);
        vfile_close(lower), vfile_close(cut), vfile_close(upper);
        s.patch.data[end - 8] ^= 1;
    }
    sample_free(&s);
}
END_TEST

START_TEST(an_empty_result_still_checks_its_streams)
{
    blob patch = patr_assemble(digits, &(patr_parts){.flags = 2});
    check_applies(digits, patch, BYTES(""));
    patch.data[patch.size - 8] ^= 1;
    ck_assert(!open_patched(digits, patch, NULL, NULL));
    blob_free(&patch);
}
END_TEST

START_TEST(opening_reads_next_to_nothing)
{
    sample s = patr_sample(1, 2 * MIB, (patr_parts){.flags = 2});
    probe original = {.content = s.original};
    probe patch = {.content = s.patch};
    vfile *inputs[] = {open_probe(&original, NULL, NULL), open_probe(&patch, NULL, NULL)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], NULL, NULL);
    ck_assert(file);
    ck_assert_int_eq(original.bytes, 5000);
    ck_assert_int_lt(patch.bytes, 128);
    vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    sample_free(&s);
}
END_TEST

START_TEST(reads_of_mixed_sizes_in_order_decode_the_patch_once)
{
    static uint8_t bytes[50000];
    uint64_t seed = 1;
    sample s = patr_sample((uint64_t)_i, 4 * MIB, (patr_parts){.flags = 2});
    probe patch = {.content = s.patch};
    vfile *inputs[] = {open_blob(s.original), open_probe(&patch, NULL, NULL)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], NULL, NULL);
    for (size_t i = 0; vfile_tell(file) < s.expected.size; i++)
        REQUIRE(vfile_read(file, bytes, i % 200 ? 1 + random_size(&seed, 2000) : sizeof bytes) > 0,
                "a read failed");
    ck_assert_int_le(patch.bytes, s.patch.size + 128);
    vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    sample_free(&s);
}
END_TEST

/* With a budget that holds checkpoints but not the streams, for zlib and for ISA-L. */
START_TEST(seeks_do_not_start_again_from_the_beginning)
{
    sample s = patr_sample((uint64_t)_i / 2, 6 * MIB, (patr_parts){.flags = _i % 2 ? 3 : 1});
    counter heap = {0};
    vfile_options options = counted_options(&heap, _i < 2 ? 3 * MIB : 280 * KIB);
    probe patch = {.content = s.patch};
    vfile *inputs[] = {open_blob(s.original), open_probe(&patch, NULL, NULL)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
    ck_assert_int_eq(read_through(file, NULL), VFILE_OK);
    ck_assert_int_lt(heap.peak, MIB);

    uint64_t seed = 1;
    patch.bytes = 0;
    for (int i = 0; i < 100; i++) {
        uint8_t bytes[100];
        size_t offset = random_below(&seed, s.expected.size - sizeof bytes);
        REQUIRE(vfile_read_at(file, bytes, sizeof bytes, offset) > 0 &&
                    is_expected(&s, bytes, sizeof bytes, offset),
                "wrong bytes");
    }
    /* Starting again each time would read the patch about 33 times over. */
    ck_assert_int_lt(patch.bytes, (_i < 2 ? 8 : 22) * s.patch.size);
    ck_assert_int_le(heap.peak, options.cache_bytes + 90 * KIB);
    vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    sample_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_layout_agrees_with_the_naive_model, 0, 12);
    tcase_add_loop_test(tests, a_short_or_missing_stream_is_corrupt, 0, 2);
    tcase_add_loop_test(tests, a_read_to_the_end_meets_every_stream_checksum, 0, BUDGETS);
    tcase_add_loop_test(tests, reads_of_mixed_sizes_in_order_decode_the_patch_once, 0, 2);
    tcase_add_loop_test(tests, seeks_do_not_start_again_from_the_beginning, 0, 4);
    tcase_add_test(tests, only_a_diff_run_must_stay_inside_the_original);
    tcase_add_test(tests, a_wrong_original_is_told_by_size_or_md5);
    tcase_add_test(tests, a_bad_header_is_refused);
    tcase_add_test(tests, an_empty_result_still_checks_its_streams);
    tcase_add_test(tests, opening_reads_next_to_nothing);
}
