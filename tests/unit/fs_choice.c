/* Which patch a search path takes for a name. */
/* Needs: POSIX. */
#include "support/fs_checks.h"

#include <fcntl.h>
#include <zlib.h>

static const struct {
    vfile_diff_format format;
    const char *first;
    const char *second;
} checking[] = {{VFILE_DIFF_PATR, "game/x.patchr", "game/x_1.patchr"},
                {VFILE_DIFF_BPS, "game/x.bps", "game/x_1.bps"},
                {VFILE_DIFF_VFP, "game/x.vfp", "game/x_1.vfp"}};

/* Versions of one size, which differ only far from the start. */
static blob version(size_t number)
{
    blob content = {0};
    blob_add_random(&content, 200 * KIB, &(uint64_t){1});
    content.data[100 * KIB + number] ^= 1;
    return content;
}

static void put_version(const char *path, size_t number)
{
    blob content = version(number);
    put_file(path, content);
    blob_free(&content);
    /* A file system's clock may be too coarse to tell two quick writes apart. */
    struct timespec time = {.tv_sec = (time_t)number};
    ck_assert(utimensat(AT_FDCWD, path, (struct timespec[]){time, time}, 0) == 0);
}

static void put_patch(const char *path, size_t from, size_t to, vfile_diff_format format)
{
    blob files[] = {version(from), version(to), {0}};
    files[2] = make_patch(files[0], files[1], format, 0);
    put_file(path, files[2]);
    for (size_t i = 0; i < COUNT(files); i++)
        blob_free(&files[i]);
}

static void check_version(const vfile_fs *fs, const char *name, size_t number)
{
    blob content = version(number);
    check_content(fs, name, content);
    blob_free(&content);
}

static void check_not_patched(const vfile_fs *fs, const char *name, const char *words)
{
    vfile_fs_choice choice;
    for (int round = 0; round < 2; round++) { /* the second is from memory */
        vfile *file = vfile_fs_open(fs, name, &choice, NULL);
        ck_assert(file && !choice.patch);
        check_error(&choice.reason, VFILE_ERR_WRONG_ORIGINAL, words);
        vfile_close(file);
    }
}

START_TEST(originals_that_start_alike_are_told_apart)
{
    enter_scratch_folder();
    put_patch(checking[_i].first, 1, 11, checking[_i].format);
    put_patch(checking[_i].second, 2, 12, checking[_i].format);
    put_version("game/x", 2);
    vfile_fs *fs = open_layers("game", NULL);
    check_version(fs, "x", 12);
    put_version("game/x", 1);
    check_version(fs, "x", 11);
    put_version("game/x", 3);
    check_version(fs, "x", 3);
    check_not_patched(fs, "x", "CRC-32 differs");
    vfile_fs_close(fs);
}
END_TEST

START_TEST(opening_again_costs_no_second_pass)
{
    enter_scratch_folder();
    blob content = version(2);
    probe archive = {.content = lab_build(&(archived){"x", content, false}, 1, false)};
    vfile *file = open_probe(&archive, NULL, NULL);
    put_patch(checking[_i].first, 1, 11, checking[_i].format);
    put_patch(checking[_i].second, 2, 12, checking[_i].format);
    vfile_fs *fs = open_layers("game", NULL);
    ck_assert_int_eq(vfile_fs_add_archive(fs, file, NULL), VFILE_OK);
    vfile_close(vfile_fs_open(fs, "x", NULL, NULL));
    ck_assert_uint_ge(archive.bytes, content.size);
    archive.bytes = 0;
    ck_assert_int_eq(info_of(fs, "x", 0).size, content.size);
    ck_assert_uint_le(archive.bytes, 8 * KIB);
    check_version(fs, "x", 12);
    vfile_close(file);
    vfile_fs_close(fs);
    blob_free(&content), blob_free(&archive.content);
}
END_TEST

START_TEST(a_lone_vfp_checks_its_reads_instead)
{
    enter_scratch_folder();
    put_patch("game/x.vfp", 1, 11, VFILE_DIFF_VFP);
    put_version("game/x", 2);
    vfile_fs *fs = open_layers("game", NULL);
    vfile_fs_choice choice;
    vfile_close(vfile_fs_open(fs, "x", &choice, NULL));
    ck_assert_str_eq(choice.patch, "x.vfp");
    check_unreadable(fs, "x", VFILE_ERR_WRONG_ORIGINAL, "x: wrong original");
    vfile_fs_close(fs);
}
END_TEST

/* One window with an Adler-32, which copies four bytes and adds the last of `result`. */
static void put_vcdiff(const char *path, blob result)
{
    blob patch = blob_copy(BYTES("\xD6\xC3\xC4\0\0"
                                 "\5\4\0\x0D\5\0\1\2\1"));
    blob_add_be(&patch, adler32(1, result.data, 5), 4);
    blob_add(&patch, result.data + 4, 1);
    blob_add(&patch, "\x14\2", 3);
    put_file(path, patch);
    blob_free(&patch);
}

START_TEST(vcdiff_patches_are_told_apart_by_their_results)
{
    enter_scratch_folder();
    put_file("game/x", BYTES("this"));
    put_vcdiff("game/x.xdelta", BYTES("that1"));
    put_vcdiff("game/x_1.xdelta", BYTES("this2"));
    vfile_fs *fs = open_layers("game", NULL);
    check_content(fs, "x", BYTES("this2"));
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_ups_is_never_run_backwards)
{
    enter_scratch_folder();
    blob original = BYTES("abc");
    blob result = _i ? BYTES("Abc\0") : BYTES("Abc");
    blob patch = blob_copy(BYTES("UPS1"));
    beat_add_number(&patch, original.size), beat_add_number(&patch, result.size);
    blob_add(&patch, "\x80\x20", 3);
    beat_add_footer(&patch, blob_crc(original), blob_crc(result));
    put_file("game/old", original), put_file("game/old.ups", patch);
    put_file("game/new", result), put_file("game/new.ups", patch);
    vfile_fs *fs = open_layers("game", NULL);
    check_content(fs, "old", result);
    check_content(fs, "new", result);
    check_not_patched(fs, "new", "patched already");
    vfile_fs_close(fs);
    blob_free(&patch);
}
END_TEST

START_TEST(an_ips_may_not_break_an_archive)
{
    enter_scratch_folder();
    blob zip = zip_build(&(archived){"game.sfc", BYTES("the bytes of a small ROM"), false}, 1, 0);
    put_file("game/game.zip", zip);
    put_file("game/game.zip.ips", BYTES("PATCH\0\0\x30\0\1!EOF"));
    vfile_fs *fs = open_layers("game", NULL);
    check_content(fs, "game.zip", zip);
    check_not_patched(fs, "game.zip", "archive");
    vfile_fs_close(fs);
    blob_free(&zip);
}
END_TEST

START_TEST(a_patch_is_for_the_twin_that_it_names_exactly)
{
    enter_scratch_folder();
    put_file("game/README", BYTES("abc")), put_file("game/Readme", BYTES("abc"));
    put_file("game/README.IPS", BYTES("PATCH\0\0\0\0\1!EOF"));
    vfile_fs *fs = open_layers("game", NULL);
    check_content(fs, "README", BYTES("!bc"));
    check_content(fs, "Readme", BYTES("abc"));
    vfile_fs_close(fs);
}
END_TEST

static vfile_fs *open_softly(const char *path)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_FS_SOFT_PATCH;
    return open_layers(path, &options);
}

START_TEST(soft_patches_stack_until_a_number_is_missing)
{
    enter_scratch_folder();
    put_version("roms/Game v1.0.sfc", 0);
    put_version("roms/Game v1.0.srm", 0);
    put_version("roms/Game v1.0.state1", 0);
    put_version("roms/Game v1.0.odd", 0);
    put_patch("roms/game v1.0.IPS", 0, 1, VFILE_DIFF_IPS);
    put_patch("roms/Game v1.0.bps1", 1, 2, VFILE_DIFF_BPS);
    put_patch("roms/Game v1.0.ips2", 2, 3, VFILE_DIFF_IPS);
    put_patch("roms/Game v1.0.ips4", 3, 4, VFILE_DIFF_IPS);
    put_patch("roms/orphan.ips", 0, 1, VFILE_DIFF_IPS);
    vfile_fs *fs = open_softly("roms");
    check_version(fs, "Game v1.0.sfc", 3);
    check_version(fs, "Game v1.0.srm", 0);
    check_version(fs, "Game v1.0.state1", 0);
    check_version(fs, "Game v1.0.odd", 0);
    check_listing(fs, "", 0,
                  "Game v1.0.odd Game v1.0.sfc Game v1.0.srm Game v1.0.state1 orphan.ips ");
    ck_assert_int_eq(vfile_fs_exists(fs, "Game v1.0.bps1"), VFILE_FS_MISSING);
    check_unreadable(fs, "Game v1.0.ips", VFILE_ERR_NOT_FOUND, "is in no layer");
    ck_assert_int_eq(info_of(fs, "Game v1.0.bps1", VFILE_FS_UNPATCHED).kind, VFILE_FS_FILE);

    put_patch("roms/Game v1.0.bps1", 5, 6, VFILE_DIFF_BPS);
    check_unreadable(fs, "Game v1.0.sfc", VFILE_ERR_WRONG_ORIGINAL, "Game v1.0.bps1");
    vfile_fs_close(fs);

    fs = open_layers("roms", NULL);
    check_version(fs, "Game v1.0.sfc", 0);
    ck_assert_int_eq(vfile_fs_exists(fs, "Game v1.0.bps1"), VFILE_FS_FILE);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_soft_patch_finds_its_rom_among_siblings)
{
    enter_scratch_folder();
    put_version("roms/a.sfc", 5), put_version("roms/a.odd", 0);
    put_patch("roms/a.bps", 0, 1, VFILE_DIFF_BPS);
    put_version("roms/b.odd", 0), put_file("roms/b.notes", BYTES("small"));
    put_patch("roms/b.ips", 0, 1, VFILE_DIFF_IPS);
    put_version("roms/c.gba", 0);
    put_patch("roms/c.gba_1.patchr", 0, 1, VFILE_DIFF_PATR);
    put_patch("roms/c.gba.patchr", 0, 2, VFILE_DIFF_PATR);
    vfile_fs *fs = open_softly("roms");
    check_version(fs, "a.sfc", 5), check_version(fs, "a.odd", 1);
    check_version(fs, "b.odd", 1), check_content(fs, "b.notes", BYTES("small"));
    check_version(fs, "c.gba", 2);
    check_listing(fs, "", 0, "a.odd a.sfc b.notes b.odd c.gba ");
    vfile_fs_close(fs);
}
END_TEST

static const char *const clutter[] = {"webp", "svg", "sha256", "state12", "st0",  "odt", "mp4",
                                      "avif", "jxl", "tif",    "TIFF",    "psd",  "mkv", "webm",
                                      "opus", "m4a", "ogg",    "wav",     "flac", "sgm"};

START_TEST(clutter_is_never_taken_for_the_rom)
{
    char path[32];
    enter_scratch_folder();
    blob larger = version(0);
    blob_grow(&larger, KIB);
    (void)snprintf(path, sizeof path, "roms/a.%s", clutter[_i]);
    put_file(path, larger), put_version("roms/a.md", 0);
    put_patch("roms/a.ips", 0, 1, VFILE_DIFF_IPS);
    put_file("roms/b.md", BYTES("# Notes")), put_version("roms/b.sfc", 0);
    put_patch("roms/b.ips", 0, 1, VFILE_DIFF_IPS);
    (void)snprintf(path, sizeof path, "roms/c.%s", clutter[_i]);
    put_file(path, larger), put_version("roms/c.odd", 0);
    put_patch("roms/c.ips", 0, 1, VFILE_DIFF_IPS);
    vfile_fs *fs = open_softly("roms");
    check_version(fs, "a.md", 1), check_version(fs, "c.odd", 1);
    check_content(fs, path + 5, larger);
    path[5] = 'a';
    check_content(fs, path + 5, larger);
    check_version(fs, "b.sfc", 1), check_content(fs, "b.md", BYTES("# Notes"));
    vfile_fs_close(fs);
    blob_free(&larger);
}
END_TEST

START_TEST(an_asset_that_is_alone_takes_its_patch)
{
    enter_scratch_folder();
    put_version("roms/a.ogg", 0), put_patch("roms/a.ips", 0, 1, VFILE_DIFF_IPS);
    put_version("roms/b.tga", 0), put_patch("roms/b.bps", 0, 1, VFILE_DIFF_BPS);
    put_version("roms/c.srm", 0), put_patch("roms/c.ips", 0, 1, VFILE_DIFF_IPS);
    vfile_fs *fs = open_softly("roms");
    check_version(fs, "a.ogg", 1), check_version(fs, "b.tga", 1), check_version(fs, "c.srm", 0);
    vfile_fs_close(fs);
}
END_TEST

static void check_fitted(const vfile_fs *fs, const char *name, blob expected, const char *words)
{
    vfile_fs_choice choice;
    for (int round = 0; round < 2; round++) { /* the second is from memory */
        vfile_close(vfile_fs_open(fs, name, &choice, NULL));
        ck_assert(choice.patch && choice.reason.status == VFILE_OK);
        ck_assert_ptr_nonnull(strstr(choice.reason.message, words));
        ck_assert_int_eq(info_of(fs, name, 0).size, expected.size);
        check_content(fs, name, expected);
    }
}

START_TEST(soft_patching_fits_headers_and_byte_order)
{
    char path[32];
    enter_scratch_folder();
    blob rom = version(0), hacked = version(1), later = version(2), headered = {0};
    blob_grow(&headered, 512);
    blob_add(&headered, rom.data, rom.size);
    put_file("roms/a.smc", headered), put_file("roms/b.smc", headered);
    put_file("roms/c.smc", headered);
    (void)snprintf(path, sizeof path, "roms/a.smc%s", strchr(checking[_i].first, '.'));
    put_patch(path, 0, 1, checking[_i].format);
    put_patch("roms/b.ips", 0, 1, VFILE_DIFF_IPS), put_patch("roms/b.bps1", 1, 2, VFILE_DIFF_BPS);
    put_patch("roms/c.bps", 3, 1, VFILE_DIFF_BPS);

    memcpy(rom.data, "\x80\x37\x12\x40", 4);
    blob moved = blob_copy(rom);
    memmove(moved.data + 7001, moved.data + 7000, 999);
    blob patch = make_patch(rom, moved, checking[_i].format, 0);
    for (size_t i = 0; i < rom.size; i += 2)
        memcpy(rom.data + i, (uint8_t[]){rom.data[i + 1], rom.data[i]}, 2);
    (void)snprintf(path, sizeof path, "roms/d.v64%s", strchr(checking[_i].first, '.'));
    put_file("roms/d.v64", rom), put_file(path, patch);

    vfile_fs *fs = open_softly("roms");
    check_fitted(fs, "a.smc", hacked, "a.smc: skipped its 512-byte header");
    check_fitted(fs, "b.smc", later, "skipped"); /* the later patch proves it for the IPS */
    check_not_patched(fs, "c.smc", "size differs");
    check_content(fs, "c.smc", headered);
    check_fitted(fs, "d.v64", moved, "from .v64 to .z64");
    vfile_fs_close(fs);

    fs = open_layers("roms", NULL); /* a game's own files have no other forms */
    check_not_patched(fs, "a.smc", "size differs");
    vfile_fs_close(fs);
    blob *blobs[] = {&rom, &hacked, &later, &headered, &moved, &patch};
    for (size_t i = 0; i < COUNT(blobs); i++)
        blob_free(blobs[i]);
}
END_TEST

START_TEST(an_audit_tells_why_a_patch_does_nothing)
{
    static const struct {
        const char *patch;
        size_t from;
        vfile_status status;
    } cases[] = {{"roms/a.vfp", 5, VFILE_OK}, /* its rival fits */
                 {"roms/a_1.vfp", 0, VFILE_OK},
                 {"roms/b.bps", 5, VFILE_ERR_WRONG_ORIGINAL},
                 {"roms/c_2.bps", 0, VFILE_ERR_ARGUMENT},
                 {"roms/d.vfp", 5, VFILE_ERR_IO},
                 {"roms/e.bps", 0, VFILE_ERR_NOT_FOUND}};
    const char *sibling;
    enter_scratch_folder();
    put_version("roms/a", 0), put_version("roms/b", 0), put_version("roms/c", 0);
    put_version("roms/d", 0), put_version("roms/e.png", 0), put_version("roms/e.sfc", 0);
    for (size_t i = 0; i < COUNT(cases); i++)
        put_patch(cases[i].patch, cases[i].from, 1,
                  strstr(cases[i].patch, ".vfp") ? VFILE_DIFF_VFP : VFILE_DIFF_BPS);
    vfile_fs *fs = open_layers("roms", NULL);
    ck_assert_int_eq(vfile_fs_audit(fs, "a", &sibling, NULL), VFILE_OK);
    for (size_t i = 0; i < COUNT(cases); i++)
        ck_assert_int_eq(vfile_fs_audit(fs, cases[i].patch + 5, &sibling, NULL), cases[i].status);
    ck_assert_str_eq(sibling, "e.sfc");
    vfile_fs_close(fs);
    fs = open_softly("roms");
    ck_assert_int_eq(vfile_fs_audit(fs, "e.bps", &sibling, NULL), VFILE_OK);
    vfile_fs_close(fs);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, originals_that_start_alike_are_told_apart, 0, COUNT(checking));
    tcase_add_loop_test(tests, opening_again_costs_no_second_pass, 0, COUNT(checking));
    tcase_add_loop_test(tests, a_ups_is_never_run_backwards, 0, 2);
    tcase_add_test(tests, vcdiff_patches_are_told_apart_by_their_results);
    tcase_add_test(tests, a_lone_vfp_checks_its_reads_instead);
    tcase_add_test(tests, an_ips_may_not_break_an_archive);
    tcase_add_test(tests, a_patch_is_for_the_twin_that_it_names_exactly);
    tcase_add_test(tests, soft_patches_stack_until_a_number_is_missing);
    tcase_add_test(tests, a_soft_patch_finds_its_rom_among_siblings);
    tcase_add_test(tests, an_asset_that_is_alone_takes_its_patch);
    tcase_add_loop_test(tests, clutter_is_never_taken_for_the_rom, 0, COUNT(clutter));
    tcase_add_loop_test(tests, soft_patching_fits_headers_and_byte_order, 0, COUNT(checking));
    tcase_add_test(tests, an_audit_tells_why_a_patch_does_nothing);
}
