/* ZPF, the canonical ROM, and patches inside a ZIP. */
#include "support/checks.h"

static blob patch_without_updates(uint32_t table, uint32_t first, uint32_t last, blob blocks)
{
    blob body = zpf_start(table, first, last, first);
    blob_add_be(&body, 0xFFFF, 2);
    blob_add(&body, blocks.data, blocks.size);
    return zpf_finish(&body);
}

/* Frees the patch. */
static void check_refused_once(blob rom, blob patch, vfile_status status, const char *words)
{
    check_refused(rom, patch, status, words);
    blob_free(&patch);
}

START_TEST(every_form_of_a_rom_gives_one_image)
{
    sample s = {.expected = rom_build(1, 200 * KIB, true), .padded_size = 64 * MIB};
    blob dump = _i % 2 ? rom_compress(s.expected) : blob_copy(s.expected);
    if (_i / 6)
        memset(blob_grow(&dump, 4096), _i % 2 ? 0xFF : 0, 4096);
    rom_swap(&dump, (size_t)1 << _i / 2 % 3);
    for (size_t i = 0; i < BUDGETS; i++) {
        vfile_options options = VFILE_OPTIONS_INIT;
        options.cache_bytes = budgets[i];
        vfile *source = open_blob(dump);
        vfile *rom = vfile_open_n64_rom(source, &options, NULL);
        check_reads(rom, &s, i);
        ck_assert(i < BUDGETS - 1 || vfile_verify(rom, NULL) == VFILE_OK);
        vfile_close(source);
        vfile_close(rom);
    }
    blob_free(&dump);
    sample_free(&s);
}
END_TEST

START_TEST(the_key_moves_first_wraps_and_skips_zeros)
{
    blob rom = rom_build(1, 100, false);
    memcpy(rom.data + 0x100, "\1\0\2\4", 4);
    blob patch = patch_without_updates(ROM_TABLE, 0x100, 0x103,
                                       BYTES("\xFF\0\0\4\x10\0\x10\x10" /* keys 2, none, 4, 1 */
                                             "\0\0\0\x20\0\0"    /* an empty block moves on */
                                             "\xFF\4\0\1\x10")); /* skips 2 4 1 2, takes 4 */
    blob expected = blob_copy(rom);
    memcpy(expected.data, "\x12\0\x14\x11", 4);
    expected.data[0x20] = 0x14;
    check_applies(rom, patch, expected);
    blob_free(&rom), blob_free(&patch), blob_free(&expected);
}
END_TEST

/* A body that fits the reader's buffer is inflated once, and a longer one twice. */
START_TEST(a_body_of_any_length_near_the_buffers_applies)
{
    enum {
        FRAMING = 16 + 2 + 6
    };
    size_t size = (_i / 5 ? 64 * KIB : 256) - FRAMING + (size_t)_i % 5 - 2;
    sample s = {.original = rom_build(1, 100 * KIB, false)};
    s.original.data[0x100] = 0x0F;
    blob blocks = {0};
    blob_add_be(&blocks, 0x2000, 4);
    blob_add_be(&blocks, size, 2);
    memset(blob_grow(&blocks, size), 0x55, size);
    s.patch = patch_without_updates(ROM_TABLE, 0x100, 0x100, blocks);
    s.expected = blob_copy(s.original);
    memset(s.expected.data + 0x2000, 0x5A, size);
    check_sample(&s, 1);
    blob_free(&blocks);
    sample_free(&s);
}
END_TEST

START_TEST(other_boot_code_keeps_its_checksum)
{
    sample s = {.original = rom_build(1, 100, true), .padded_size = 64 * MIB};
    s.original.data[0x40] ^= 1;
    s.patch = patch_without_updates(ROM_TABLE, 0, 3, BYTES("\0\0\x10\0\0\1\0"));
    s.expected = blob_copy(s.original);
    s.expected.data[0x1000] = 0;
    check_sample(&s, 1);
    sample_free(&s);
}
END_TEST

START_TEST(a_bad_zpf_is_refused_by_cause)
{
    blob rom = rom_build(1, 100, true);
    blob none = {0};
    check_refused_once(rom, patch_without_updates(ROM_TABLE + 16, 0, 9, none),
                       VFILE_ERR_WRONG_ORIGINAL, "DMA table at 0x1070");
    check_refused_once(rom, patch_without_updates(0xFFFFFFF0, 0, 9, none), VFILE_ERR_WRONG_ORIGINAL,
                       "DMA table");
    check_refused_once(rom, patch_without_updates(ROM_TABLE, 9, 8, none), VFILE_ERR_CORRUPT,
                       "is empty");
    check_refused_once(rom, patch_without_updates(ROM_TABLE, 0, 64 << 20, none), VFILE_ERR_CORRUPT,
                       "outside the ROM");
    check_refused_once(rom, patch_without_updates(ROM_TABLE, 1 << 20, 2 << 20, none),
                       VFILE_ERR_CORRUPT, "all zeros");
    check_refused_once(rom, patch_without_updates(ROM_TABLE, 0, 9, BYTES("\0\0\0\0\0\3ab")),
                       VFILE_ERR_CORRUPT, "truncated");
    check_refused_once(rom, patch_without_updates(ROM_TABLE, 0, 9, BYTES("\x10\0\0\0\0\1a")),
                       VFILE_ERR_LIMIT, "at most 268435456 bytes");

    blob body = zpf_start(ROM_TABLE, 0, 9, 0);
    blob_add(&body, "\0\3\0\0\0\1\0\0\x20\0\0\0\1\xFF\xFF", 15);
    check_refused_once(rom, zpf_finish(&body), VFILE_ERR_WRONG_ORIGINAL, "starts at 0x1");
    body = blob_copy(BYTES("ZPFv2"));
    check_refused_once(rom, zpf_finish(&body), VFILE_ERR_UNSUPPORTED, "found ZPFv2");
    body = blob_copy(BYTES("ZPFv"));
    check_refused_once(rom, zpf_finish(&body), VFILE_ERR_CORRUPT, "no header");
    blob_free(&rom);
}
END_TEST

START_TEST(the_size_limit_can_be_moved)
{
    blob rom = rom_build(1, 100, true);
    blob patch = patch_without_updates(ROM_TABLE, 0, 9, BYTES("\x83\0\0\0\0\1\0"));
    vfile_options options = VFILE_OPTIONS_INIT;
    options.size_limit = 0x83000001;
    vfile *file = open_patched(rom, patch, &options, NULL);
    ck_assert(vfile_size(file) == 0x83000001);
    options.size_limit--;
    ck_assert(!open_patched(rom, patch, &options, NULL));
    vfile_close(file);

    /* A retail ROM's table can ask for as much. */
    blob retail = rom_compress(rom);
    rom_set_entry(&retail, ROM_ENTRIES - 1, 0xF0000000, 0xF0000010);
    check_refused_once(retail, patch_without_updates(ROM_TABLE, 0, 9, (blob){0}), VFILE_ERR_LIMIT,
                       "decompressed ROM is too large");
    blob_free(&rom), blob_free(&patch), blob_free(&retail);
}
END_TEST

START_TEST(bad_yaz0_is_refused)
{
    blob rom = rom_build(1, 2000, true);
    blob retail = rom_compress(rom);
    size_t entry = ROM_TABLE + 16 * 3;
    size_t file = rom_word(retail, entry + 8);
    const struct {
        size_t offset;
        uint64_t value;
        const char *words;
    } cases[] = {{file, 0, "no signature"},
                 {file + 4, 1, "shorter than the DMA table says"},
                 {file + 16, 0x00FFFFFF, "starts before the file"},
                 {entry + 12, file + 20, "cut short"},
                 {entry + 8, 0x7000000, "outside the ROM"}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        blob damaged = blob_copy(retail);
        blob_set_be(&damaged, cases[i].offset, cases[i].value, 4);
        check_refused_once(damaged, patch_without_updates(ROM_TABLE, 0, 9, (blob){0}),
                           VFILE_ERR_WRONG_ORIGINAL, cases[i].words);
        blob_free(&damaged);
    }
    blob_free(&rom), blob_free(&retail);
}
END_TEST

START_TEST(another_zelda_gets_a_warning)
{
    static const uint64_t checksums[] = {1, 0xEC7011B77616D72B, 0x93522E7BE506D427, 1, 1};
    blob rom = rom_build(1, 100, true);
    memcpy(rom.data + 0x20, _i == 3 ? "THE LEGEND OF OTHER " : "THE LEGEND OF ZELDA ", 20);
    blob_set_be(&rom, 0x10, checksums[_i], 8);
    *blob_at(&rom, 0xB8AD40, 1) = 1;
    blob patch =
        patch_without_updates(ROM_TABLE, 0xB8AD30, _i == 4 ? 0xF00000 : 0xF029A0, (blob){0});
    vfile *file = open_patched(rom, patch, NULL, NULL);
    ck_assert(file && (vfile_warning(file) != NULL) == (_i == 0));
    vfile_close(file);
    blob_free(&rom), blob_free(&patch);
}
END_TEST

START_TEST(a_stacked_patch_is_judged_by_the_rom_beneath)
{
    blob rom = rom_build(1, 100, true);
    memcpy(rom.data + 0x20, "THE LEGEND OF ZELDA ", 20);
    blob_set_be(&rom, 0x10, _i % 2 ? 1 : 0xEC7011B77616D72B, 8);
    *blob_at(&rom, 0xB8AD43, 1) = 1;
    rom_swap(&rom, (size_t)1 << _i / 2);
    blob patch = patch_without_updates(ROM_TABLE, 0xB8AD30, 0xF029A0, (blob){0});
    vfile *seed = open_patched(rom, patch, NULL, NULL);
    vfile *cosmetic = open_blob(patch);
    vfile *file = vfile_open_patched(seed, cosmetic, NULL, NULL);
    ck_assert(file && (vfile_warning(file) != NULL) == _i % 2);
    vfile_close(file), vfile_close(seed), vfile_close(cosmetic);
    blob_free(&rom), blob_free(&patch);
}
END_TEST

/* With a file in another place, with one that claims to be Yaz0, and with most files Yaz0. */
START_TEST(a_rom_of_64_mib_keeps_every_byte_whatever_its_table_says)
{
    blob rom = rom_build(1, 2000, true);
    sample s = {.expected = _i == 2 ? rom_compress(rom) : blob_copy(rom)};
    if (_i < 2)
        blob_set_be(&s.expected, ROM_TABLE + 16 * 4 + 8 + 4 * (size_t)_i, 0x2000, 4);
    *blob_at(&s.expected, 64 * MIB - 1 + (size_t)_i, 1) = 'x';
    vfile *dump = open_blob(s.expected);
    vfile *image = vfile_open_n64_rom(dump, NULL, NULL);
    check_reads(image, &s, 1);
    ck_assert((vfile_warning(image) != NULL) == (_i == 2));
    vfile_close(dump), vfile_close(image);
    blob_free(&rom);
    sample_free(&s);
}
END_TEST

/* The members are IPS patches, whatever their names: each writes its position in the list. */
static int chosen_member(const char *const *names, size_t count, uint32_t player,
                         vfile_error *error)
{
    archived members[8];
    char patches[8][16];
    for (size_t i = 0; i < count; i++) {
        memcpy(patches[i], "PATCH\0\0\0\0\1?EOF", 15);
        patches[i][10] = (char)i;
        members[i] = (archived){names[i], {(uint8_t *)patches[i], 14, 0}, i % 2};
    }
    blob archive = zip_build(members, count, 0);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.player = player;
    vfile *file = open_patched(BYTES("?"), archive, &options, error);
    uint8_t chosen;
    int result = vfile_read(file, &chosen, 1) == 1 ? chosen : -1;
    vfile_close(file);
    blob_free(&archive);
    return result;
}

START_TEST(a_player_is_chosen_by_any_naming_scheme)
{
    static const char *const names[] = {
        "P11.zpf",        "__MACOSX/Seed/._P1.zpf", "Seed/p1.ZPF", "OoT_7P2.zpf",
        "Seed_P9_P3.zpf", "P4_Cosmetics.json",      "Seed/"};
    vfile_error error;
    static const uint32_t players[] = {11, 0, 1, 2, 3};
    for (int i = 0; i < (int)COUNT(players); i++)
        ck_assert_int_eq(chosen_member(names, COUNT(names), players[i], &error),
                         players[i] ? i : -1);
    check_error(&error, VFILE_ERR_ARGUMENT, "choose a player; the players present are 11, 1, 2, 3");
    ck_assert_int_eq(chosen_member(names, COUNT(names), 4, &error), -1);
    check_error(&error, VFILE_ERR_NOT_FOUND,
                "no patch for player 4; the players present are 11, 1, 2, 3");
    ck_assert_int_eq(chosen_member(names, 2, 0, &error), 0);
    ck_assert_int_eq(chosen_member(names, 2, 1, &error), -1);

    static const char *const others[] = {"AP_1_P4_Link.zpf", "b.ips", "a/P1.zpf", "b/P1.zpf",
                                         "unnamed"};
    ck_assert_int_eq(chosen_member(others, 1, 4, &error), 0);
    ck_assert_int_eq(chosen_member(others + 4, 1, 0, &error), 0);
    ck_assert_int_eq(chosen_member(others, 2, 0, &error), -1);
    check_error(&error, VFILE_ERR_ARGUMENT, "AP_1_P4_Link.zpf, b.ips");
    ck_assert_int_eq(chosen_member(others + 2, 2, 1, &error), -1);
    check_error(&error, VFILE_ERR_ARGUMENT, "more than one patch for player 1");
}
END_TEST

START_TEST(a_bad_zip_is_refused_by_cause)
{
    blob good = zip_build(&(archived){"a.ips", BYTES("PATCH\0\0\0\0\1xEOF"), false}, 1, 0);
    size_t entry = blob_le32(good, good.size - 6);
    const struct {
        size_t offset;
        uint8_t value;
        vfile_status status;
        const char *words;
    } cases[] = {
        {entry + 8, 1, VFILE_ERR_UNSUPPORTED, "encrypted"},
        {entry + 10, 12, VFILE_ERR_UNSUPPORTED, "method 12"},
        {entry + 24, 99, VFILE_ERR_CORRUPT, "sizes"},
        {entry + 28, 99, VFILE_ERR_CORRUPT, "bad entry"},
        {entry - 4, 'y', VFILE_ERR_CORRUPT, "a.ips: corrupt ZIP member: its CRC-32 differs"},
        {good.size - 22, 0, VFILE_ERR_CORRUPT, "no end record"},
        {good.size - 18, 1, VFILE_ERR_UNSUPPORTED, "split"},
        {good.size - 4, 1, VFILE_ERR_CORRUPT, "lies outside"},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        blob archive = blob_copy(good);
        archive.data[cases[i].offset] = cases[i].value;
        check_refused_once(BYTES("a"), archive, cases[i].status, cases[i].words);
    }
    check_refused_once(BYTES("a"), zip_build(&(archived){"a.zpf", good, true}, 1, 0),
                       VFILE_ERR_UNKNOWN_FORMAT, "a ZIP inside a ZIP");
    check_refused_once(BYTES("a"), zip_build(&(archived){"a.txt", BYTES("hello"), true}, 1, 0),
                       VFILE_ERR_UNKNOWN_FORMAT, "no patch inside");
    blob_free(&good);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_form_of_a_rom_gives_one_image, 0, 12);
    tcase_add_loop_test(tests, another_zelda_gets_a_warning, 0, 5);
    tcase_add_loop_test(tests, a_stacked_patch_is_judged_by_the_rom_beneath, 0, 6);
    tcase_add_loop_test(tests, a_rom_of_64_mib_keeps_every_byte_whatever_its_table_says, 0, 3);
    tcase_add_test(tests, the_key_moves_first_wraps_and_skips_zeros);
    tcase_add_loop_test(tests, a_body_of_any_length_near_the_buffers_applies, 0, 10);
    tcase_add_test(tests, other_boot_code_keeps_its_checksum);
    tcase_add_test(tests, a_bad_zpf_is_refused_by_cause);
    tcase_add_test(tests, the_size_limit_can_be_moved);
    tcase_add_test(tests, bad_yaz0_is_refused);
    tcase_add_test(tests, a_player_is_chosen_by_any_naming_scheme);
    tcase_add_test(tests, a_bad_zip_is_refused_by_cause);
}
