/* Updates over installs that players have made their own, and the times and memory of updates. */
/* Needs: POSIX. Needs: the build machine. */
#include "core/name_fold.h"
#include "support/update_checks.h"

#include <sys/mman.h>
#include <unistd.h>

static vfile_fs *open_with(const char *layers, uint32_t flags)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = flags;
    return open_layers(layers, &options);
}

START_TEST(edits_to_unchanged_files_can_be_kept)
{
    static const char *const kept[] = {"options", "keys", "intro", "source"};
    enter_scratch_folder();
    for (size_t v = 1; v <= 3; v++) {
        char path[32];
        for (size_t i = 0; i < COUNT(kept); i++)
            sprintf(path, "%zu/%s", v, kept[i]), put_noise(path, i + 1, 90000);
        sprintf(path, "%zu/program", v), put_noise(path, 9, 1000 + v);
    }
    put_noise("3/part", 4, 80000);
    make_update("1", "2", "2.vfp"), make_update("2", "3", "3.vfp");
    put_file("1/options", BYTES("mine")), put_noise("1/keys", 7, 90000),
        put_noise("1/source", 8, 90000);
    ck_assert(unlink("1/intro") == 0);
    put_file("mod/other", BYTES(""));
    vfile_fs *fs = open_with("1 2.vfp mod 3.vfp", VFILE_FS_KEEP_EDITS);
    check_listing(fs, "", 0, "keys options other part program source ");
    check_content(fs, "options", BYTES("mine"));
    ck_assert_int_eq(info_of(fs, "options", 0).size, 4);
    check_noise(fs, "keys", 7, 90000);
    check_noise(fs, "program", 9, 1003);
    check_unreadable(fs, "intro", VFILE_ERR_NOT_FOUND, "intro");
    check_unreadable(fs, "part", VFILE_ERR_WRONG_ORIGINAL, "1/source");
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_folder_that_is_a_link_blocks_no_update_that_leaves_it_alone)
{
    enter_scratch_folder();
    put_file("1/a", BYTES("old")), put_file("1/saves/one", BYTES("1")),
        put_file("1/saves/two", BYTES("2"));
    put_file("2/a", BYTES("new")), put_file("2/saves/one", BYTES("1")),
        put_file("2/saves/two", BYTES("2"));
    make_update("1", "2", "2.vfp");
    ck_assert(rename("1/saves", "elsewhere") == 0 && symlink("../elsewhere", "1/saves") == 0);
    vfile_fs *fs = open_layers(_i ? "1" : "1 2.vfp", NULL);
    vfile *update = vfile_open("2.vfp", NULL, NULL);
    ck_assert_int_eq(vfile_fs_add_updates(fs, &update, 1, NULL, NULL), VFILE_OK);
    check_content(fs, "a", BYTES("new"));
    check_listing(fs, "", VFILE_FS_LINKS, "a saves@ ");
    ck_assert_str_eq(info_of(fs, "saves", VFILE_FS_LINKS).target, "../elsewhere");
    vfile_close(update), vfile_fs_close(fs);
}
END_TEST

/* Composed, and then decomposed or in another case. */
static const char *const spellings[][2] = {
    {"caf\xC3\xA9", "cafe\xCC\x81"},
    {"\xC3\x89t\xC3\xA9", "\xC3\xA9TE\xCC\x81"},
    {"Vi\xE1\xBB\x87t", "vie\xCC\xA3\xCC\x82t"},
    {"\xD0\x99\xD0\xBE\xD0\xB4", "\xD0\xB8\xCC\x86\xD0\x9E\xD0\x94"},
    {"\xE3\x82\xB2\xE3\x83\xBC", "\xE3\x82\xB1\xE3\x82\x99\xE3\x83\xBC"},
    {"\xED\x95\x9C", "\xE1\x84\x92\xE1\x85\xA1\xE1\x86\xAB"},
    {"\xFF\xC3"
     "A",
     "\xFF\xC3"
     "a"}};

START_TEST(a_name_in_another_form_or_case_is_matched)
{
    const char *own = spellings[_i][0];
    const char *on_disk = spellings[_i][1];
    for (size_t i = 0; i < COUNT(spellings); i++) {
        const char *other = spellings[i][1];
        ck_assert(vf_names_alike(own, strlen(own), other, strlen(other)) == (i == (size_t)_i));
    }
    ck_assert(!vf_names_alike(own, strlen(own), on_disk, strlen(on_disk) - 1));
    char path[100];
    enter_scratch_folder();
    sprintf(path, "1/%s/%s", own, own), put_noise(path, 1, 5000);
    sprintf(path, "2/%s/%s", own, own), put_noise(path, 1, 5001);
    make_update("1", "2", "2.vfp");
    char other[100];
    sprintf(other, "3/%s/%s", on_disk, on_disk), put_noise(other, 1, 5000);
    vfile_fs *fs = open_layers("3", NULL);
    ck_assert_str_eq(vfile_fs_spelling(fs, path + 2), other + 2);
    ck_assert(!vfile_fs_spelling(fs, own));
    add_path(fs, "2.vfp");
    check_noise(fs, path + 2, 1, 5001);
    sprintf(other, "%s/ %s/%s ", own, own, own);
    check_listing(fs, "", EVERYTHING, other);
    vfile_fs_close(fs);
}
END_TEST

START_TEST(a_write_through_a_mapping_is_seen_by_a_later_open)
{
    const char *name = _i ? "kept" : "grown";
    char path[20];
    enter_scratch_folder();
    put_noise("1/kept", 1, 1200 * KIB), put_noise("2/kept", 1, 1200 * KIB);
    put_noise("1/grown", 2, 1200 * KIB), put_noise("2/grown", 2, 1201 * KIB);
    make_update("1", "2", "2.vfp");
    sprintf(path, "1/%s", name);
    int descriptor = open(path, O_RDWR | O_CLOEXEC);
    volatile uint8_t *bytes = mmap(NULL, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, descriptor, 0);
    bytes[7] = bytes[7]; /* the page is dirty from now on */
    vfile_fs *fs = open_layers("1 2.vfp", NULL);
    vfile *file = vfile_fs_open(fs, name, NULL, NULL);
    ck_assert_int_eq(vfile_verify(file, NULL), VFILE_OK);
    vfile_close(file);
    bytes[7] ^= 1;
    file = vfile_fs_open(fs, name, NULL, NULL);
    ck_assert_int_eq(vfile_verify(file, NULL), VFILE_ERR_WRONG_ORIGINAL);
    vfile_close(file), vfile_fs_close(fs);
    munmap((void *)bytes, 4096), close(descriptor);
}
END_TEST

static void set_time(const char *path, time_t seconds)
{
    ck_assert(utimensat(AT_FDCWD, path, (struct timespec[2]){{seconds, 0}, {seconds, 0}}, 0) == 0);
}

START_TEST(a_patched_file_never_has_its_originals_time)
{
    time_t patched = _i == 0 ? 5000 : _i == 1 ? 1000 : 500;
    int64_t expected = _i == 0 ? 5000 : 1002;
    blob ips = BYTES("PATCH\0\0\0\0\1!EOF");
    blob zip = zip_build(&(archived){"zipped.ips", ips, false}, 1, 0);
    static const char *const names[] = {"kept", "named", "zipped", "updated"};
    enter_scratch_folder();
    for (size_t i = 0; i < COUNT(names); i++) {
        char path[20];
        sprintf(path, "1/%s", names[i]), put_file(path, BYTES("old")), set_time(path, 1000);
        path[0] = '2', put_file(path, i == 3 ? BYTES("new") : BYTES("old"));
    }
    make_update("1", "2", "2.vfp"), put_file("1/named.ips", ips), put_file("patches.zip", zip);
    set_time("2.vfp", patched), set_time("1/named.ips", patched), set_time("patches.zip", patched);
    vfile_fs *fs = open_layers("1 2.vfp patches.zip", NULL);
    for (size_t i = 0; i < COUNT(names); i++)
        ck_assert_int_eq(info_of(fs, names[i], 0).modified, i ? expected : 1000);
    ck_assert_int_eq(info_of(fs, "named", VFILE_FS_UNPATCHED).modified, 1000);
    vfile_fs_close(fs), blob_free(&zip);
}
END_TEST

#define FILES 2000

static blob many_files(size_t version)
{
    static char names[FILES][24];
    static archived members[FILES];
    for (size_t i = 0; i < FILES; i++) {
        sprintf(names[i], "set-%zu/asset-%zu", i % 50, i);
        members[i] = (archived){
            names[i], {(uint8_t *)names[i], 8 + (i % 97 == 0 && i / 97 < version), 0}, false};
    }
    return lab_build(members, FILES, false);
}

START_TEST(twenty_updates_take_at_most_twice_the_memory_of_one)
{
    blob layers[21];
    vfile *files[COUNT(layers)];
    size_t peaks[2];
    for (size_t i = 0; i < COUNT(layers); i++) {
        blob sides[] = {many_files(i - (i > 0)), many_files(i)};
        layers[i] = i ? update_of_archives(sides[0], sides[1]) : blob_copy(sides[0]);
        files[i] = open_blob(layers[i]);
        blob_free(&sides[0]), blob_free(&sides[1]);
    }
    for (size_t round = 0; round < 2; round++) {
        counter heap = {0};
        vfile_options options = counted_options(&heap, 8 * MIB);
        vfile_fs *fs = vfile_fs_create(&options, NULL);
        size_t count = round ? 20 : 1;
        for (size_t i = 0; i <= (_i ? 0 : count); i++)
            ck_assert_int_eq(vfile_fs_add_archive(fs, files[i], NULL), VFILE_OK);
        ck_assert_int_eq(vfile_fs_add_updates(fs, files + 1, _i ? count : 0, NULL, NULL), VFILE_OK);
        ck_assert_int_eq(info_of(fs, "set-47/asset-97", 0).size, 8 + round);
        peaks[round] = heap.peak;
        vfile_fs_close(fs);
    }
    ck_assert_uint_le(peaks[1], 2 * peaks[0]);
    for (size_t i = 0; i < COUNT(layers); i++)
        vfile_close(files[i]), blob_free(&layers[i]);
}
END_TEST

/* One old file of 8.25 TiB, whose checksums are nearly all zeros. */
START_TEST(a_small_update_cannot_claim_much_memory)
{
    size_t checksums = 66 * MIB;
    blob manifest = blob_copy(BYTES("\1\1\1\2\7\x80\x80\x80\x21"
                                    "\3\0a\0\x80\x80\x80\x80\x80\x88\2"));
    uint8_t *column = blob_grow(&manifest, checksums);
    uint64_t seed = 1;
    for (size_t i = 0; i < checksums; i += 2 * KIB)
        column[i] = (uint8_t)random_next(&seed);
    blob update = update_wrap_deflated(manifest, BYTES(""), BYTES(""));
    ck_assert_uint_lt(update.size, MIB);
    counter heap = {0};
    blob text = {0};
    vfile_error error;
    vfile_sink sink = blob_sink(&text);
    vfile_options options = counted_options(&heap, 8 * MIB);
    vfile *file = open_blob(update);
    vfile_describe(file, VFILE_DETAIL_SUMMARY, &sink, &options, &error);
    check_error(&error, VFILE_ERR_LIMIT, "larger size limit");
    ck_assert_uint_lt(heap.peak, 2 * MIB);
    options.size_limit *= 2;
    ck_assert_int_eq(vfile_describe(file, VFILE_DETAIL_SUMMARY, &sink, &options, NULL), VFILE_OK);
    ck_assert_uint_lt(heap.peak, checksums + 2 * MIB);
    vfile_close(file), blob_free(&manifest), blob_free(&update), blob_free(&text);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, edits_to_unchanged_files_can_be_kept);
    tcase_add_loop_test(tests, a_folder_that_is_a_link_blocks_no_update_that_leaves_it_alone, 0, 2);
    tcase_add_loop_test(tests, a_name_in_another_form_or_case_is_matched, 0, COUNT(spellings));
    tcase_add_loop_test(tests, a_write_through_a_mapping_is_seen_by_a_later_open, 0, 2);
    tcase_add_loop_test(tests, a_patched_file_never_has_its_originals_time, 0, 3);
    tcase_add_test(tests, a_small_update_cannot_claim_much_memory);
    tcase_add_loop_test(tests, twenty_updates_take_at_most_twice_the_memory_of_one, 0, 2);
}
