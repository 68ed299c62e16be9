/* Updates over installs that are not quite what they were made from. */
/* Needs: POSIX. */
#include "support/update_checks.h"

#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

static void check_not_added(const char *layers, const char *update, const char *words)
{
    vfile_error error;
    vfile_fs *fs = open_layers(layers, NULL);
    ck_assert_int_eq(vfile_fs_add(fs, update, &error), VFILE_ERR_WRONG_ORIGINAL);
    check_error(&error, VFILE_ERR_WRONG_ORIGINAL, words);
    vfile_fs_close(fs);
}

/* Version 2 moves and shortens one large file, keeps another, and lengthens a small one. */
static void make_game(void)
{
    enter_scratch_folder();
    put_noise("1/moved", 1, 1201 * KIB), put_noise("2/wads/moved", 1, 1200 * KIB);
    put_noise("1/kept", 2, 1200 * KIB), put_noise("2/kept", 2, 1200 * KIB);
    put_noise("1/grown", 3, 1000), put_noise("2/grown", 3, 1104);
    put_noise("1/old/deleted", 4, 1000);
    ck_assert_uint_lt(make_update("1", "2", "2.vfp"), 600);
}

START_TEST(a_missing_or_resized_file_fails_only_what_needs_it)
{
    static const struct {
        const char *path;
        const char *needed_by;
    } victims[] = {{"1/moved", "wads/moved"}, {"1/kept", "kept"}, {"1/old/deleted", ""}};
    static const char *const names[] = {"wads/moved", "kept", "grown"};
    const char *path = victims[_i / 3].path;
    make_game();
    vfile_fs *fs = open_layers(_i % 3 == 2 ? "1 2.vfp" : "", NULL);
    ck_assert((_i % 3 ? unlink(path) : truncate(path, 10)) == 0);
    if (_i % 3 != 2)
        add_path(fs, "1"), add_path(fs, "2.vfp");
    check_listing(fs, "", EVERYTHING, "grown kept wads/ wads/moved ");
    for (size_t i = 0; i < COUNT(names); i++) {
        size_t size = i == 2 ? 1104 : 1200 * KIB;
        ck_assert_int_eq(info_of(fs, names[i], 0).size, size);
        if (strcmp(names[i], victims[_i / 3].needed_by) == 0)
            check_unreadable(fs, names[i], VFILE_ERR_WRONG_ORIGINAL, path + 2);
        else
            check_noise(fs, names[i], i + 1, size);
    }
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_changed_byte_is_never_served)
{
    const char *name = _i % 2 ? "kept" : "wads/moved";
    const char *path = _i % 2 ? "1/kept" : "1/moved";
    make_game();
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = budgets[_i / 2];
    vfile_fs *fs = open_layers("1 2.vfp", &options);
    blob right = noise(_i % 2 ? 2 : 1, 1200 * KIB);
    vfile *file = vfile_fs_open(fs, name, NULL, NULL);
    uint8_t *whole = malloc(right.size); /* so that every stretch is checked, and none is cached */
    ck_assert_int_eq(vfile_read(file, whole, right.size), right.size);
    vfile_close(file), free(whole);

    flip_byte(path, 700 * KIB);
    uint8_t bytes[16];
    file = vfile_fs_open(fs, name, NULL, NULL);
    for (size_t offset = 100; offset < right.size; offset += 100 * KIB) {
        bool is_damaged = offset / (512 * KIB) == 1;
        ck_assert_int_eq(vfile_read_at(file, bytes, sizeof bytes, offset),
                         is_damaged ? VFILE_ERR_WRONG_ORIGINAL : (int)sizeof bytes);
        ck_assert(is_damaged || memcmp(bytes, right.data + offset, sizeof bytes) == 0);
    }
    check_error(vfile_last_error(file), VFILE_ERR_WRONG_ORIGINAL, path);
    ck_assert_int_eq(vfile_verify(file, NULL), VFILE_ERR_WRONG_ORIGINAL);
    vfile_close(file);

    flip_byte(path, 700 * KIB);
    file = vfile_fs_open(fs, name, NULL, NULL);
    vfile_fs_close(fs);
    check_reads(file, &(sample){.expected = right}, 1);
    vfile_close(file);
    blob_free(&right);
}
END_TEST

START_TEST(a_byte_that_changes_while_its_file_is_open_is_never_served)
{
    static const char *const names[] = {"kept", "wads/moved", "alone"};
    static const char *const paths[] = {"1/kept", "1/moved", "3/alone"};
    size_t way = (size_t)_i % 3;
    make_game();
    blob right = noise(way ? 1 : 2, 1200 * KIB);
    blob original = noise(1, 1201 * KIB);
    blob patch = make_patch(original, right, VFILE_DIFF_VFP, 0);
    put_file("3/alone", original), put_file("3/alone.vfp", patch);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = budgets[_i / 3];
    vfile_fs *fs = open_layers("1 2.vfp 3", &options);
    vfile *file = vfile_fs_open(fs, names[way], NULL, NULL);
    ck_assert_int_eq(vfile_read(file, original.data, right.size), right.size);

    flip_byte(paths[way], 700 * KIB);
    ck_assert_int_eq(vfile_read_at(file, original.data, right.size, 0), VFILE_ERR_WRONG_ORIGINAL);
    ck_assert_int_eq(vfile_read_at(file, original.data, 100 * KIB, 0), 100 * KIB);
    ck_assert(memcmp(original.data, right.data, 100 * KIB) == 0);
    vfile_close(file), vfile_fs_close(fs);
    blob_free(&right), blob_free(&original), blob_free(&patch);
}
END_TEST

START_TEST(a_skipped_or_repeated_update_is_refused)
{
    make_game();
    put_noise("3/kept", 2, 1200 * KIB), put_noise("3/grown", 3, 1104);
    put_noise("4/kept", 2, 1200 * KIB), put_noise("4/grown", 5, 1104);
    put_noise("5/kept", 2, 1200 * KIB);
    make_update("2", "3", "3.vfp"), make_update("3", "4", "4.vfp"), make_update("4", "5", "5.vfp");
    vfile_fs_close(open_layers("1 2.vfp 3.vfp 4.vfp 5.vfp", NULL));
    check_not_added("1", "3.vfp", "3.vfp: made for another version: an update was skipped");
    check_not_added("", "2.vfp", "made for another version");
    check_not_added("2", "2.vfp", "applied already");
    check_not_added("1 2.vfp", "2.vfp", "applied already");
    check_not_added("1 2.vfp", "4.vfp", "such as wads/");       /* the one between only deletes */
    check_not_added("1 2.vfp 3.vfp", "5.vfp", "such as grown"); /* and this one keeps every size */
    check_not_added("1 2.vfp 3.vfp", "2.vfp", "out of order");
}
END_TEST

START_TEST(forcing_overrules_a_guess_but_no_checksum)
{
    make_game();
    put_file("1/kept", BYTES("edited")), put_file("1/grown", BYTES("edited"));
    check_not_added("1", "2.vfp", "2 names differ, such as grown");
    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_ANY_ORIGINAL;
    vfile_fs *fs = open_layers("1 2.vfp", &options);
    check_noise(fs, "wads/moved", 1, 1200 * KIB);
    check_unreadable(fs, "grown", VFILE_ERR_WRONG_ORIGINAL, "1/grown");
    ck_assert_int_eq(vfile_fs_add(fs, "2.vfp", NULL), VFILE_ERR_WRONG_ORIGINAL);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(updates_of_separate_parts_stack_in_any_order)
{
    make_game();
    put_file("extra-1/wads/extra", BYTES("one")), put_file("extra-2/wads/extra", BYTES("two!"));
    make_update("extra-1", "extra-2", "extra.vfp");
    make_update("2 extra-2", "1", "back.vfp");
    vfile_fs *fs =
        open_layers(_i ? "1 2.vfp extra-1 extra.vfp" : "1 extra-1 extra.vfp 2.vfp", NULL);
    check_listing(fs, "wads", 0, "extra moved ");
    check_content(fs, "wads/extra", BYTES("two!"));
    add_path(fs, "back.vfp");
    check_listing(fs, "", EVERYTHING, "grown kept moved old/ old/deleted ");
    check_noise(fs, "moved", 1, 1201 * KIB);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(unknown_files_show_through_where_there_is_room)
{
    make_game();
    put_file("1/swap/a", BYTES("a")), put_file("2/swap", BYTES("file"));
    put_file("2/added", BYTES("theirs"));
    make_update("1", "2", "2.vfp");
    put_file("1/old/saves/one", BYTES("save")), put_file("1/swap/mine", BYTES(""));
    put_file("1/added", BYTES("mine")), put_file("1/wads", BYTES(""));
    put_file("1/grown.ips", BYTES("PATCH\0\4\x50\0\1!EOF"));
    ck_assert(chmod("1/old", 0700) == 0 && chmod("1/grown", 0600) == 0);
    vfile_fs *fs = open_layers("1 2.vfp", NULL);
    check_listing(
        fs, "", EVERYTHING,
        "added grown grown.ips kept old/ old/saves/ old/saves/one swap wads/ wads/moved ");
    check_content(fs, "OLD\\saves\\one", BYTES("save"));
    check_content(fs, "added", BYTES("theirs"));
    ck_assert_int_eq(info_of(fs, "old", 0).mode, 0700);
    ck_assert_int_eq(info_of(fs, "grown", 0).mode, 0600);
    ck_assert_int_eq(info_of(fs, "grown", 0).size, 1105);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(links_lead_to_the_new_version_and_never_outside)
{
    static const char *const links[][2] = {
        {"grown", "2/near"},      {"wads", "2/folder"}, {"./folder//../near", "2/far"},
        {"../1/kept", "2/out"},   {"loop", "2/loop"},   {"/kept", "2/absolute"},
        {"old/deleted", "2/gone"}};
    make_game();
    for (size_t i = 0; i < COUNT(links); i++)
        ck_assert(symlink(links[i][0], links[i][1]) == 0);
    make_update("1", "2", "2.vfp");
    char path[4096];
    ck_assert(realpath("1/grown", path) && symlink(path, "1/mine") == 0);
    vfile_fs *fs = open_layers("1 2.vfp", NULL);
    check_listing(fs, "", 0, "far grown kept mine near wads/ ");
    check_noise(fs, "far", 3, 1104);
    check_noise(fs, "mine", 3, 1104);
    check_unreadable(fs, "out", VFILE_ERR_NOT_FOUND, "out");
    ck_assert_str_eq(info_of(fs, "out", VFILE_FS_LINKS).target, "../1/kept");
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_file_made_of_hundreds_needs_few_descriptors)
{
    blob whole = noise(1, 300 * KIB);
    enter_scratch_folder();
    for (size_t i = 0; i < 300; i++) {
        char path[32];
        snprintf(path, sizeof path, "1/%zu", i);
        put_file(path, (blob){whole.data + i * KIB, KIB, 0});
    }
    put_file("2/whole", whole);
    struct rlimit usual;
    int first_free = dup(2);
    ck_assert(getrlimit(RLIMIT_NOFILE, &usual) == 0 && close(first_free) == 0);
    setrlimit(RLIMIT_NOFILE, &(struct rlimit){(rlim_t)first_free + 12, usual.rlim_max});
    ck_assert_uint_lt(make_update("1", "2", "2.vfp"), 5 * KIB);
    vfile_fs *fs = open_layers("1 2.vfp", NULL);
    vfile *files[20];
    for (size_t i = 0; i < COUNT(files); i++)
        ck_assert_int_eq(vfile_verify(files[i] = vfile_fs_open(fs, "whole", NULL, NULL), NULL),
                         VFILE_OK);
    check_content(fs, "whole", whole);
    setrlimit(RLIMIT_NOFILE, &usual);
    for (size_t i = 0; i < COUNT(files); i++)
        vfile_close(files[i]);
    vfile_fs_close(fs);
    blob_free(&whole);
}
END_TEST

START_TEST(a_file_that_ends_in_its_own_crc_is_not_mistaken)
{
    blob versions[] = {noise(1, 4000), noise(1, 4000)};
    versions[1].data[7]++;
    enter_scratch_folder();
    for (size_t i = 0; i < 2; i++) {
        blob_add_le(&versions[i], blob_crc(versions[i]), 4);
        put_file(i ? "2/a" : "1/a", versions[i]);
    }
    ck_assert_uint_eq(blob_crc(versions[0]), blob_crc(versions[1]));
    make_update("1", "2", "2.vfp");
    vfile_fs *fs = open_layers(_i ? "2 2.vfp" : "1 2.vfp", NULL);
    if (_i)
        check_unreadable(fs, "a", VFILE_ERR_WRONG_ORIGINAL, "2/a");
    else
        check_content(fs, "a", versions[1]);
    check_not_added("1 2.vfp", "2.vfp", "applied already");
    vfile_fs_close(fs);
    blob_free(&versions[0]), blob_free(&versions[1]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_missing_or_resized_file_fails_only_what_needs_it, 0, 9);
    tcase_add_loop_test(tests, a_changed_byte_is_never_served, 0, 2 * BUDGETS);
    tcase_add_loop_test(tests, a_byte_that_changes_while_its_file_is_open_is_never_served, 0,
                        3 * BUDGETS);
    tcase_add_loop_test(tests, updates_of_separate_parts_stack_in_any_order, 0, 2);
    tcase_add_loop_test(tests, a_file_that_ends_in_its_own_crc_is_not_mistaken, 0, 2);
    tcase_add_test(tests, forcing_overrules_a_guess_but_no_checksum);
    tcase_add_test(tests, a_skipped_or_repeated_update_is_refused);
    tcase_add_test(tests, unknown_files_show_through_where_there_is_room);
    tcase_add_test(tests, links_lead_to_the_new_version_and_never_outside);
    tcase_add_test(tests, a_file_made_of_hundreds_needs_few_descriptors);
}
