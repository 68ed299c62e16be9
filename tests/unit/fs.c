/* The search path. */
/* Needs: POSIX. */
#include "support/fs_checks.h"

#include <stdlib.h>
#include <unistd.h>

static vfile_fs *start(void)
{
    enter_scratch_folder();
    return vfile_fs_create(NULL, NULL);
}

START_TEST(later_layers_hide_earlier_ones_in_any_spelling)
{
    vfile_fs *fs = start();
    archived grim[] = {{"sg.lua", BYTES("grim"), 0},
                       {"Art/One.bm", BYTES("1"), 0},
                       {"twice", BYTES("a"), 0},
                       {"TWICE", BYTES("b"), 0},
                       {"art-x", BYTES(""), 0}};
    archived emi[] = {{"SG.LUA", BYTES("emi"), 0}, {"art\\deep\\two.bm", BYTES("2"), 0}};
    archived zip[] = {{"./art/one.BM", BYTES("zip"), true}, {"empty/", BYTES(""), 0}};
    check_listing(fs, "", 0, "");
    add_archive(fs, lab_build(grim, COUNT(grim), false), "grim.lab");
    check_content(fs, "SG.lua", BYTES("grim"));
    add_archive(fs, lab_build(emi, COUNT(emi), true), "emi.m4b");
    add_archive(fs, zip_build(zip, COUNT(zip), ZIP_COMMENT), "more.zip");
    ck_assert(mkdir("loose", 0777) == 0 && mkdir("loose/ART", 0777) == 0);
    blob_save(BYTES("loose"), "loose/ART/Three.bm");
    ck_assert_int_eq(vfile_fs_add(fs, "loose/", NULL), VFILE_OK);

    check_content(fs, "./sg.lua", BYTES("emi"));
    check_content(fs, "twice", BYTES("a"));
    check_content(fs, "Twice", BYTES("b"));
    check_content(fs, "ART\\ONE.bm", BYTES("zip"));
    check_content(fs, "art/deep/two.bm", BYTES("2"));
    check_content(fs, "art\\three.bm", BYTES("loose"));
    ck_assert_int_eq(vfile_fs_exists(fs, "Art\\Deep"), VFILE_FS_FOLDER);
    ck_assert_int_eq(vfile_fs_exists(fs, ""), VFILE_FS_FOLDER);
    ck_assert_int_eq(vfile_fs_exists(fs, "art-X"), VFILE_FS_FILE);
    ck_assert_int_eq(vfile_fs_exists(fs, "ar"), VFILE_FS_MISSING);
    check_listing(fs, "", 0, "art-x ART/ empty/ SG.LUA TWICE twice ");
    check_listing(fs, "ART/", 0, "deep/ one.BM Three.bm ");
    check_listing(fs, "art", VFILE_FS_RECURSIVE, "deep/two.bm one.BM Three.bm ");

    vfile_error error;
    ck_assert(!vfile_fs_open(fs, "art", NULL, &error));
    check_error(&error, VFILE_ERR_NOT_FOUND, "art: is in no layer");
    ck_assert_int_eq(vfile_fs_list(fs, "sg.lua", 0, note_name, NULL, NULL), VFILE_ERR_NOT_FOUND);
    vfile *outliving = vfile_fs_open(fs, "art/one.bm", NULL, NULL);
    vfile_fs_close(fs);
    check_reads(outliving, &(sample){.expected = BYTES("zip")}, 1);
    vfile_close(outliving);
}
END_TEST

START_TEST(the_first_matching_patch_is_taken)
{
    vfile_fs *fs = start();
    blob versions[] = {BYTES("version one"), BYTES("version two"), BYTES("version six")};
    blob patches[3];
    for (size_t i = 0; i < 3; i++)
        patches[i] =
            make_patch(versions[i], BYTES("patched"), _i ? VFILE_DIFF_BPS : VFILE_DIFF_PATR, 0);
    archived first[] = {{_i ? "a.bps" : "a.patchr", patches[0], 0}};
    archived second[] = {{_i ? "A_1.BPS" : "A_1.PATCHR", patches[1], 1},
                         {_i ? "a_3.bps" : "a_3.patchr", patches[2], 1}};
    add_archive(fs, lab_build(first, 1, false), "first");
    add_archive(fs, zip_build(second, 2, 0), "second");

    vfile_fs_choice choice;
    for (size_t i = 0; i < 3; i++) {
        char path[] = {(char)('0' + i), '\0'};
        archived data[] = {{"a", versions[i], 0}, {"b", BYTES("b"), 0}};
        add_archive(fs, lab_build(data, 2, true), path);
        check_content(fs, "a", i < 2 ? BYTES("patched") : versions[2]); /* a_2 is missing */
        vfile_close(vfile_fs_open(fs, "a", &choice, NULL));
        if (i < 2)
            ck_assert_str_eq(choice.patch, i ? second[0].name : first[0].name);
        check_error(&choice.reason, i < 2 ? VFILE_OK : VFILE_ERR_WRONG_ORIGINAL,
                    i < 2 ? "" : second[0].name);
        blob_free(&patches[i]);
    }
    ck_assert(!choice.patch);
    vfile_close(vfile_fs_open(fs, "b", &choice, NULL));
    check_error(&choice.reason, VFILE_ERR_NOT_FOUND, "has no patch");
    vfile_fs_close(fs);
}
END_TEST

START_TEST(every_format_is_found_by_its_extension)
{
    char name[20];
    snprintf(name, sizeof name, "a.%s", sample_kinds[_i].extension);
    vfile_fs *fs = start();
    sample s = sample_kinds[_i].make(2, 150 * KIB); /* an odd seed gives a reversed UPS */
    archived members[] = {{"a", s.original, true}, {name, s.patch, _i % 2}};
    add_archive(fs, zip_build(members, 2, (unsigned)_i % 8), "zip");
    vfile *file = vfile_fs_open(fs, "a", NULL, NULL);
    vfile *unpatched = vfile_fs_open_unpatched(fs, "a", NULL);
    check_reads(file, &s, 1);
    check_reads(unpatched, &(sample){.expected = s.original}, 1);
    vfile_close(file), vfile_close(unpatched);
    vfile_fs_close(fs);
    sample_free(&s);
}
END_TEST

START_TEST(damage_is_an_error_and_never_skipped)
{
    vfile_error error;
    vfile_fs *fs = start();
    archived members[] = {{"stored", BYTES("some content"), 0},
                          {"a", BYTES("a"), 0},
                          {"a.patchr", BYTES("PATR\2"), 0},
                          {"a.ips", BYTES("PATCHEOF"), 0},
                          {"b", BYTES("b"), 0},
                          {"b.ips", BYTES("junk"), 0}};
    blob zip = zip_build(members, COUNT(members), 0);
    zip.data[42] ^= 1;
    add_archive(fs, zip, "zip");
    ck_assert(!vfile_fs_open(fs, "a", NULL, &error));
    check_error(&error, VFILE_ERR_CORRUPT, "a.patchr: truncated");
    ck_assert(!vfile_fs_open(fs, "b", NULL, &error));
    check_error(&error, VFILE_ERR_UNKNOWN_FORMAT, "b.ips");
    vfile *file = vfile_fs_open(fs, "stored", NULL, NULL);
    ck_assert_int_eq(read_through(file, NULL), VFILE_ERR_CORRUPT);
    vfile_close(file);

    blob lab = lab_build(members, COUNT(members), _i);
    for (size_t size = 0; size < lab.size; size++) {
        vfile *cut = open_blob((blob){lab.data, size, 0});
        ck_assert_int_eq(vfile_fs_add_archive(fs, cut, NULL),
                         size < 4 ? VFILE_ERR_UNKNOWN_FORMAT : VFILE_ERR_CORRUPT);
        vfile_close(cut);
    }
    ck_assert_int_eq(vfile_fs_add(fs, "nothing", NULL), VFILE_ERR_NOT_FOUND);
    blob_free(&lab);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(no_name_escapes_a_directory)
{
    vfile_fs *fs = start();
    char absolute[4096];
    blob_save(BYTES("secret"), "layer-secret");
    ck_assert(realpath("layer-secret", absolute) && mkdir("layer", 0777) == 0);
    blob_save(BYTES("inside"), "layer/file");
    blob_save(BYTES("inside"), "layer/swapped");
    ck_assert(symlink("../layer-secret", "layer/out") == 0 && symlink("..", "layer/up") == 0 &&
              symlink("file", "layer/in") == 0 && symlink("loop", "layer/loop") == 0 &&
              mkfifo("layer/pipe", 0666) == 0);
    ck_assert_int_eq(vfile_fs_add(fs, "layer", NULL), VFILE_OK);
    ck_assert(unlink("layer/swapped") == 0 && symlink(absolute, "layer/swapped") == 0);

    const char *names[] = {"../layer-secret", "..\\layer-secret", absolute, "out",
                           "up/layer-secret", "swapped",          "pipe"};
    for (size_t i = 0; i < COUNT(names); i++) {
        vfile_error error;
        ck_assert(!vfile_fs_open(fs, names[i], NULL, &error));
        ck_assert_int_eq(error.status, VFILE_ERR_NOT_FOUND);
    }
    check_content(fs, "in", BYTES("inside"));
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_path_too_long_fails_only_the_listings_that_cover_it)
{
    vfile_error error;
    vfile_fs *fs = start();
    char path[2000] = "game";
    for (size_t depth = 0; depth < 600; depth++, memcpy(path + strlen(path), "/a", 3))
        ck_assert_int_eq(mkdir(path, 0777), 0);
    memcpy(path + strlen("game/") + 1022, "f", 2); /* as long as a name may be */
    blob_save(BYTES("deep"), path);
    put_file("game/z", BYTES("z"));
    add_path(fs, "game");
    check_content(fs, path + strlen("game/"), BYTES("deep"));
    check_listing(fs, "", 0, "a/ z ");

    blob names = {0};
    vfile_fs_list(fs, "", VFILE_FS_RECURSIVE, note_name, &names, &error);
    check_error(&error, VFILE_ERR_LIMIT, "longer than 1023 bytes");
    ck_assert_uint_eq(names.size, 1023 + strlen(" z "));
    blob_free(&names);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(fifty_thousand_members_are_all_found)
{
    enum {
        MEMBERS = 50000
    };
    static char names[MEMBERS][16];
    static archived members[MEMBERS];
    vfile_fs *fs = start();
    for (int i = 0; i < MEMBERS; i++)
        members[i] = (archived){
            names[i], {(uint8_t *)names[i], (size_t)sprintf(names[i], "%d/%d", i % 7, i), 0}, 0};
    add_archive(fs, _i ? zip_build(members, MEMBERS, 0) : lab_build(members, MEMBERS, false),
                "big");
    for (int i = 0; i < MEMBERS; i++) {
        char bytes[16] = "";
        vfile *file = vfile_fs_open(fs, names[i], NULL, NULL);
        REQUIRE(vfile_read(file, bytes, sizeof bytes) > 0 && strcmp(bytes, names[i]) == 0, "%s",
                names[i]);
        vfile_close(file);
    }
    check_listing(fs, "", 0, "0/ 1/ 2/ 3/ 4/ 5/ 6/ ");
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_visitor_can_stop_a_listing)
{
    vfile_fs *fs = start();
    archived members[] = {
        {"z", BYTES(""), 0}, {"stop", BYTES(""), 0}, {"stop/hidden", BYTES(""), 0}};
    blob names = {0};
    add_archive(fs, lab_build(members, COUNT(members), false), "lab");
    ck_assert_int_eq(vfile_fs_list(fs, ".", 0, note_name, &names, NULL), VFILE_ERR_IO);
    ck_assert_int_eq(names.size, strlen("stop "));
    blob_free(&names);
    vfile_fs_close(fs);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_first_matching_patch_is_taken, 0, 2);
    tcase_add_loop_test(tests, every_format_is_found_by_its_extension, 0, sample_kind_count);
    tcase_add_loop_test(tests, damage_is_an_error_and_never_skipped, 0, 2);
    tcase_add_loop_test(tests, fifty_thousand_members_are_all_found, 0, 2);
    tcase_add_test(tests, later_layers_hide_earlier_ones_in_any_spelling);
    tcase_add_test(tests, no_name_escapes_a_directory);
    tcase_add_test(tests, a_path_too_long_fails_only_the_listings_that_cover_it);
    tcase_add_test(tests, a_visitor_can_stop_a_listing);
}
