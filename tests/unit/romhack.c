/* The corners of ZPF100, IPS, UPS, BPS and PPF, and of the map beneath them. */
#include "support/checks.h"

static const blob digits = {(uint8_t *)"0123456789", 10, 0};

#define ZPF100 "ZPF100\12\0\0\0"

START_TEST(zpf100_reads_both_array_lengths)
{
    check_applies(digits, BYTES(ZPF100 "\2\1\0\0\0\3\0abc\1\2\0\0\0X\3\6\0\0\0\2\0-\0"),
                  BYTES("0aXc45--89"));
    check_applies(digits, BYTES(ZPF100 "\2\1\0\0\0\0\3abc\3\6\0\0\0\2\0-\0"), BYTES("0abc45--89"));
    check_applies(digits, BYTES("ZPF099\12\0\0\0\0 and then anything"), digits);
    /* The big-endian reading has to end exactly with the patch. */
    check_refused(digits, BYTES(ZPF100 "\2\1\0\0\0\0\3abc\0\0"), VFILE_ERR_CORRUPT,
                  "past the length");
}
END_TEST

START_TEST(zpf100_refuses_what_its_specification_does)
{
    check_refused(digits, BYTES("ZPF101\12\0\0\0\0"), VFILE_ERR_UNSUPPORTED, "found ZPF101");
    check_refused(digits, BYTES("ZPF100\13\0\0\0\0"), VFILE_ERR_WRONG_ORIGINAL,
                  "expected 11 bytes, found 10");
    check_refused(digits, BYTES(ZPF100 "\1\12\0\0\0X\0"), VFILE_ERR_CORRUPT, "ends at 11");
    check_refused(digits, BYTES(ZPF100 "\4"), VFILE_ERR_CORRUPT, "unknown command 4 at offset 10");
    check_refused(digits, BYTES(ZPF100 "\1\0\0\0\0X"), VFILE_ERR_CORRUPT, "end command is missing");
}
END_TEST

START_TEST(ips_grows_cuts_and_needs_its_end)
{
    check_applies(digits, BYTES("PATCH\0\0\14\0\1xEOF"), BYTES("0123456789\0\0x"));
    check_applies(digits, BYTES("PATCH\0\0\2\0\0\0\3-EOF\0\0\4"), BYTES("01--"));
    check_applies(digits, BYTES("PATCHEOF\0\0\40"), digits);
    check_applies(digits, BYTES("PATCHEOF{ }"), digits);
    check_applies(digits, BYTES("IPS32\0\0\0\1\0\1xEEOF\0\0\0\3"), BYTES("0x2"));
    check_refused(digits, BYTES("PATCH\0\0\1\0\1x"), VFILE_ERR_CORRUPT, "truncated");
    check_refused(digits, BYTES("PATCH\0\0\1\0\7xEOF"), VFILE_ERR_CORRUPT, "truncated");
    check_refused(digits, BYTES("IPS32\xF0\0\0\0\0\1xEEOF"), VFILE_ERR_LIMIT, "too large");
}
END_TEST

START_TEST(an_ips_record_may_lie_at_the_offset_that_spells_eof)
{
    static const size_t lengths[] = {1, '{' << 8 | '"'}; /* the second also begins like JSON */
    uint64_t seed = 1;
    blob patch = blob_copy(BYTES("PATCHEOF"));
    blob expected = blob_copy(digits);
    blob_add_be(&patch, lengths[_i], 2);
    blob_add_prose(&patch, lengths[_i], &seed);
    memcpy(blob_at(&expected, 0x454F46, lengths[_i]), patch.data + 10, lengths[_i]);
    blob_add(&patch, "\0\0\0\0\1xEOF{}", 11);
    expected.data[0] = 'x';
    check_applies(digits, patch, expected);
    blob_free(&patch);
    blob_free(&expected);
}
END_TEST

START_TEST(ups_and_bps_check_all_three_crcs)
{
    sample s = _i ? bps_sample(2, 1000) : ups_sample(4, 1000);
    s.original.data[0] ^= 1;
    vfile *file = open_patched(s.original, s.patch, NULL, NULL);
    ck_assert_msg(file, "opening must not read the whole original");
    vfile_close(file);
    check_refused(s.original, s.patch, VFILE_ERR_WRONG_ORIGINAL, "CRC-32 differs");
    s.original.data[0] ^= 1;
    if (_i)
        check_refused(s.expected, s.patch, VFILE_ERR_WRONG_ORIGINAL, "patched already");

    s.patch.size -= 12;
    beat_add_footer(&s.patch, blob_crc(s.original), 1);
    check_refused(s.original, s.patch, VFILE_ERR_CORRUPT, "result's CRC-32 differs");
    s.patch.data[20] ^= 1;
    ck_assert(!open_patched(s.original, s.patch, NULL, NULL));
    check_refused(s.original, s.patch, VFILE_ERR_CORRUPT, "its CRC-32 differs");
    s.patch.data[3] = '2';
    check_refused(s.original, s.patch, VFILE_ERR_UNSUPPORTED, "PS2");
    sample_free(&s);
}
END_TEST

START_TEST(a_header_or_another_byte_order_is_pointed_out)
{
    blob rom = rom_build(1, 1000, true);
    blob patch = make_patch(rom, digits, VFILE_DIFF_BPS, 0);
    for (size_t width = 2; width <= 4; width += 2) {
        rom_swap(&rom, width);
        check_refused(rom, patch, VFILE_ERR_WRONG_ORIGINAL, "another N64 byte order");
        rom_swap(&rom, width);
    }
    blob_grow(&rom, 512);
    check_refused(rom, patch, VFILE_ERR_WRONG_ORIGINAL, "512-byte copier header");
    blob_free(&rom);
    blob_free(&patch);
}
END_TEST

START_TEST(a_ups_hunk_must_lie_in_one_of_the_files)
{
    blob patch = blob_copy(BYTES("UPS1\x8A\x8B\x8A\1\1\0"));
    beat_add_footer(&patch, blob_crc(digits), 0);
    check_refused(digits, patch, VFILE_ERR_CORRUPT, "ends at 12, past both files");
    blob_free(&patch);
}
END_TEST

START_TEST(bps_commands_must_stay_in_bounds)
{
    static const struct {
        unsigned command;
        uint64_t length;
        int64_t step;
        const char *words;
    } cases[] = {
        {0, 11, 0, "outside the original"}, {2, 3, 8, "outside the original"},
        {2, 1, -1, "outside the original"}, {3, 1, 0, "not yet written"},
        {2, 21, 0, "past the end"},         {1, 5, 0, "truncated"},
        {0, 5, 0, "for 20 bytes, found 5"}, {0, (uint64_t)1 << 60, 0, "too large"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        blob patch = {0};
        bps_start(&patch, 10, 20);
        bps_add_command(&patch, cases[i].command, cases[i].length, cases[i].step);
        beat_add_footer(&patch, blob_crc(digits), 0);
        check_refused(digits, patch, VFILE_ERR_CORRUPT, cases[i].words);
        blob_free(&patch);
    }
}
END_TEST

/* Each record is the one before it with one byte changed, as in a table. */
START_TEST(a_bps_chain_may_be_a_hundred_thousand_deep)
{
    const size_t record = 40;
    uint64_t seed = 1;
    sample s = {.original = blob_copy(digits)};
    bps_start(&s.patch, 10, 100000 * record);
    bps_add_command(&s.patch, 1, record, 0);
    blob_add_random(&s.expected, record, &seed);
    blob_add(&s.patch, s.expected.data, record);
    for (size_t i = 1; i < 100000; i++) {
        bps_add_command(&s.patch, 3, record - 1, 1);
        bps_add_command(&s.patch, 1, 1, 0);
        blob_add_random(&s.patch, 1, &seed);
        uint8_t *next = blob_grow(&s.expected, record);
        memcpy(next, next - record + 1, record - 1);
        next[record - 1] = s.patch.data[s.patch.size - 1];
    }
    beat_add_footer(&s.patch, blob_crc(digits), blob_crc(s.expected));
    vfile *file = open_patched(s.original, s.patch, NULL, NULL);
    ck_assert(file);
    check_reads(file, &s, 1);
    vfile_close(file);
    sample_free(&s);
}
END_TEST

START_TEST(a_bps_run_is_described_and_not_stored)
{
    counter heap = {0};
    vfile_options options = counted_options(&heap, 0);
    blob patch = {0};
    char bytes[7] = "";
    bps_start(&patch, 10, 200000000);
    bps_add_command(&patch, 0, 3, 0);
    bps_add_command(&patch, 3, 200000000 - 3, 0);
    beat_add_footer(&patch, blob_crc(digits), 0);
    vfile *file = open_patched(digits, patch, &options, NULL);
    ck_assert_int_eq(vfile_read_at(file, bytes, 6, 199999993), 6);
    ck_assert_str_eq(bytes, "120120");
    ck_assert_int_lt(heap.peak, 4 * KIB);
    vfile_close(file);
    blob_free(&patch);
}
END_TEST

START_TEST(ppf_checks_its_block_size_and_text)
{
    sample s = ppf_sample(_i ? 29 : 1, 40000); /* version 3 for a GI image, and version 2 */
    s.original.data[_i ? 0x80A0 + 1023 : 0x9320] ^= 1;
    check_refused(s.original, s.patch, VFILE_ERR_WRONG_ORIGINAL, _i ? "0x80a0" : "0x9320");
    s.original.data[_i ? 0x80A0 + 1023 : 0x9320] ^= 1;
    if (!_i)
        check_refused(digits, s.patch, VFILE_ERR_WRONG_ORIGINAL, "size differs");
    s.patch.data[s.patch.size - 1] = 0x7F;
    check_refused(s.original, s.patch, VFILE_ERR_CORRUPT, "FILE_ID.DIZ");
    s.patch.data[3] = '4';
    check_refused(s.original, s.patch, VFILE_ERR_UNSUPPORTED, "found 4");
    sample_free(&s);
}
END_TEST

/* In descending order, each write half covering the one before it. */
START_TEST(the_map_keeps_only_what_survives)
{
    const size_t writes = 200000;
    sample s = {0};
    blob_grow(&s.original, 8 * writes + 8);
    s.expected = blob_copy(s.original);
    blob_add_text(&s.patch, "PATCH");
    for (size_t i = writes; i--;) {
        blob_add_be(&s.patch, 8 * i, 3);
        blob_add_be(&s.patch, 16, 2);
        memset(blob_grow(&s.patch, 16), (int)i, 16);
        memset(s.expected.data + 8 * i, (int)i, 16);
    }
    blob_add_text(&s.patch, "EOF");
    counter heap = {0};
    vfile_options options = counted_options(&heap, 64 * MIB);
    probe probes[] = {{.content = s.original}, {.content = s.patch}};
    vfile *inputs[] = {open_probe(&probes[0], NULL, NULL), open_probe(&probes[1], NULL, NULL)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
    ck_assert_int_le(heap.live, s.expected.size * 5 / 4 + 32 * writes);
    check_reads(file, &s, 1);
    vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    sample_free(&s);
}
END_TEST

START_TEST(a_read_across_many_extents_reads_the_original_once)
{
    static uint8_t bytes[60000];
    sample s = _i ? ups_sample(4, 100000) : zpf100_sample(1, 100000);
    probe original = {.content = s.original};
    vfile *inputs[] = {open_probe(&original, NULL, NULL), open_blob(s.patch)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], NULL, NULL);
    ck_assert(vfile_read_at(file, bytes, sizeof bytes, 1000) > 0 &&
              is_expected(&s, bytes, sizeof bytes, 1000));
    ck_assert_int_eq(original.calls, 1);
    vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    sample_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, an_ips_record_may_lie_at_the_offset_that_spells_eof, 0, 2);
    tcase_add_loop_test(tests, ups_and_bps_check_all_three_crcs, 0, 2);
    tcase_add_loop_test(tests, ppf_checks_its_block_size_and_text, 0, 2);
    tcase_add_loop_test(tests, a_read_across_many_extents_reads_the_original_once, 0, 2);
    tcase_add_test(tests, zpf100_reads_both_array_lengths);
    tcase_add_test(tests, zpf100_refuses_what_its_specification_does);
    tcase_add_test(tests, ips_grows_cuts_and_needs_its_end);
    tcase_add_test(tests, a_header_or_another_byte_order_is_pointed_out);
    tcase_add_test(tests, a_ups_hunk_must_lie_in_one_of_the_files);
    tcase_add_test(tests, bps_commands_must_stay_in_bounds);
    tcase_add_test(tests, a_bps_chain_may_be_a_hundred_thousand_deep);
    tcase_add_test(tests, a_bps_run_is_described_and_not_stored);
    tcase_add_test(tests, the_map_keeps_only_what_survives);
}
