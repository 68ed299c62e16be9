/* What must hold for every format, on random patches. */
/* Exhaustive. */
#include "support/checks.h"

#include <stdlib.h>

START_TEST(reads_agree_with_the_naive_model)
{
    for (uint64_t seed = 0; seed < 18; seed++) {
        size_t size = seed < 16 ? 40 + (size_t)(seed * seed * seed) * 12 : 300 * KIB;
        sample s = sample_kinds[_i].make(seed, size);
        if (!s.padded_size || seed % 4 == 1)
            check_sample(&s, seed);
        sample_free(&s);
    }
}
END_TEST

START_TEST(patches_stack)
{
    uint64_t seed = 3;
    sample first = sample_kinds[_i].make(seed, 200 * KIB);
    if (first.padded_size) { /* a BPS for all of it would take long; a bare IPS fits anything */
        vfile *rom = open_patched(first.original, first.patch, NULL, NULL);
        vfile *patch = open_blob(BYTES("PATCH\0\x20\0\0\1xEOF"));
        vfile *file = vfile_open_patched(rom, patch, NULL, NULL);
        first.expected.data[0x2000] = 'x';
        check_reads(file, &first, seed);
        vfile_close(rom), vfile_close(patch), vfile_close(file);
        sample_free(&first);
        return;
    }
    sample second = {.expected = edit_randomly(first.expected, 30, &seed)};
    second.patch =
        make_patch(first.expected, second.expected, _i % 2 ? VFILE_DIFF_BPS : VFILE_DIFF_PATR, 0);
    vfile *lower = open_patched(first.original, first.patch, NULL, NULL);
    vfile *patch = open_blob(second.patch);
    vfile *upper = vfile_open_patched(lower, patch, NULL, NULL);
    vfile_close(lower);
    vfile_close(patch);
    check_reads(upper, &second, seed);
    ck_assert_int_eq(vfile_verify(upper, NULL), VFILE_OK);
    vfile_close(upper);
    sample_free(&first);
    sample_free(&second);
}
END_TEST

START_TEST(a_patch_describes_itself_without_its_original)
{
    const sample_kind *kind = &sample_kinds[_i];
    sample s = kind->make(1, 3000);
    vfile *patch = open_blob(s.patch);
    for (vfile_detail detail = 0; detail <= VFILE_DETAIL_COMMANDS; detail++) {
        blob text = {0};
        vfile_sink sink = blob_sink(&text);
        ck_assert_int_eq(vfile_describe(patch, detail, &sink, NULL, NULL), VFILE_OK);
        blob_grow(&text, 1);
        ck_assert_msg(strstr((char *)text.data, kind->summary), "%.300s", text.data);
        ck_assert((strstr((char *)text.data, kind->command) != NULL) ==
                  (detail == VFILE_DETAIL_COMMANDS));
        blob_free(&text);
    }
    vfile_close(patch);
    sample_free(&s);
}
END_TEST

START_TEST(small_reads_do_not_each_reach_the_sources)
{
    sample s = sample_kinds[_i].make(2, 300 * KIB);
    size_t calls[2];
    for (size_t pass = 0; pass < 2; pass++) {
        static uint8_t buffer[32 * KIB];
        size_t size = pass ? 4 : sizeof buffer;
        probe original = {.content = s.original};
        probe patch = {.content = s.patch};
        vfile *inputs[] = {open_probe(&original, NULL, NULL), open_probe(&patch, NULL, NULL)};
        vfile *file = vfile_open_patched(inputs[0], inputs[1], NULL, NULL);
        while (vfile_tell(file) + size <= s.expected.size)
            REQUIRE(vfile_read(file, buffer, size) == (int64_t)size, "a read failed");
        calls[pass] = original.calls + patch.calls;
        vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    }
    ck_assert_int_le(calls[1], calls[0] + calls[0] / 4 + 50);
    sample_free(&s);
}
END_TEST

START_TEST(a_fixed_buffer_of_the_stated_size_is_enough)
{
    sample s = sample_kinds[_i].make(4, 100 * KIB);
    size_t needed = 0;
    vfile *patch = open_probe(&(probe){.content = s.patch}, NULL, NULL);
    vfile_status status = vfile_memory_needed(patch, &needed, NULL);
    vfile_close(patch);
    bool is_known = sample_kinds[_i].traits & TELLS_MEMORY;
    ck_assert_int_eq(status, is_known ? VFILE_OK : VFILE_ERR_UNSUPPORTED);
    if (is_known) {
        uint8_t *buffer = malloc(needed + 1);
        vfile_options options = VFILE_OPTIONS_INIT;
        options.cache_bytes = 0;
        options.allocator = vfile_fixed_allocator(buffer + 1, needed);
        probe probes[] = {{.content = s.original}, {.content = s.patch}};
        vfile *file = vfile_open_patched(open_probe(&probes[0], &options, NULL),
                                         open_probe(&probes[1], &options, NULL), &options, NULL);
        ck_assert(file);
        check_reads(file, &s, 1);
        ck_assert_int_eq(vfile_verify(file, NULL), VFILE_OK);
        free(buffer); /* and with it every handle */
    }
    sample_free(&s);
}
END_TEST

START_TEST(what_is_no_patch_is_an_unknown_format)
{
    blob deflated = {0};
    blob_add_deflated(&deflated, BYTES("some other zlib stream"), 15);
    check_refused(BYTES("a"), BYTES(""), VFILE_ERR_UNKNOWN_FORMAT, "empty");
    check_refused(BYTES("a"), BYTES("BSDIFF40"), VFILE_ERR_UNKNOWN_FORMAT, "bsdiff");
    check_refused(BYTES("a"), BYTES("NO PATCH"), VFILE_ERR_UNKNOWN_FORMAT, "4e4f205041544348");
    check_refused(BYTES("a"), BYTES("x^ is text"), VFILE_ERR_UNKNOWN_FORMAT, "no ZPF inside");
    check_refused(BYTES("a"), deflated, VFILE_ERR_UNKNOWN_FORMAT, "no ZPF inside");
    blob_free(&deflated);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, reads_agree_with_the_naive_model, 0, sample_kind_count);
    tcase_add_loop_test(tests, patches_stack, 0, sample_kind_count);
    tcase_add_loop_test(tests, a_patch_describes_itself_without_its_original, 0, sample_kind_count);
    tcase_add_loop_test(tests, small_reads_do_not_each_reach_the_sources, 0, sample_kind_count);
    tcase_add_loop_test(tests, a_fixed_buffer_of_the_stated_size_is_enough, 0, sample_kind_count);
    tcase_add_test(tests, what_is_no_patch_is_an_unknown_format);
}
