/* An update's bytes: the manifest as documented, bad manifests, damage and faults. */
#include "digest/xxh64.h"
#include "support/checks.h"
#include "support/sample_update.h"

/* The example of docs/formats/update.md. The checksums are those that end zstd's frames. */
#define EXAMPLE                                                                                    \
    "\x01\x04\x04\x0B\x04\x10"                                                                     \
    "\x5B\x49\x1B\x18"                                                                             \
    "\x00\x00\x01\x02"                                                                             \
    "a\0d\0/b\0new\0"                                                                              \
    "\x03\x03\x04\x01"                                                                             \
    "\xF6\xA1\x08\x24"                                                                             \
    "\x8B\x44\xF4\xEC"                                                                             \
    "\xBD\x06\x57\xF4"                                                                             \
    "\xA4\x2C\x16\xF5"

static blob example_version(bool is_new)
{
    archived members[] = {{"a", BYTES("one"), false},
                          {"d/b", is_new ? BYTES("two!") : BYTES("two"), true},
                          {"d/new", BYTES("3"), false}};
    return is_new ? zip_build(members, 3, 0) : lab_build(members, 2, false);
}

static blob example_update(void)
{
    blob versions[] = {example_version(false), example_version(true)};
    blob update = update_of_archives(versions[0], versions[1]);
    blob_free(&versions[0]), blob_free(&versions[1]);
    return update;
}

static vfile_status note_change(void *context, const vfile_fs_change *change)
{
    char line[100];
    snprintf(line, sizeof line, "%s %d%d %u>%u %d; ", change->name, (int)change->before.kind,
             (int)change->after.kind, (unsigned)change->before.size, (unsigned)change->after.size,
             change->is_changed);
    blob_add_text(context, line);
    return VFILE_OK;
}

START_TEST(the_manifest_is_as_documented)
{
    blob update = example_update();
    blob manifest = update_manifest(update);
    ck_assert(manifest.size == sizeof EXAMPLE - 1 &&
              memcmp(manifest.data, EXAMPLE, manifest.size) == 0);

    blob text = {0};
    vfile_sink sink = blob_sink(&text);
    vfile *file = open_blob(update);
    ck_assert_int_eq(vfile_fs_list_changes(file, note_change, &text, NULL, NULL), VFILE_OK);
    ck_assert_int_eq(vfile_describe(file, VFILE_DETAIL_SUMMARY, &sink, NULL, NULL), VFILE_OK);
    blob_grow(&text, 1);
    const char *said = (const char *)text.data;
    ck_assert(strstr(said, "a 11 3>3 0; d 22 0>0 0; d/b 11 3>4 1; d/new 01 0>1 1; ") == said);
    ck_assert(strstr(said, "1 added, 1 changed, 0 deleted, 0 with a new mode, 2 unchanged\n"
                           "CHANGED d/b: 3 bytes -> 4 bytes; costs "));
    vfile_close(file);
    blob_free(&update), blob_free(&manifest), blob_free(&text);
}
END_TEST

START_TEST(a_whole_copy_names_its_source)
{
    blob kept = BYTES("long enough to be worth naming, and old");
    blob added = BYTES("long enough to be worth naming, and new");
    archived members[] = {
        {"z", kept, false}, {"a", kept, false}, {"b", added, false}, {"c", added, false}};
    blob versions[] = {lab_build(members, 1, false), lab_build(members + 1, 3, false)};
    blob update = update_of_archives(versions[0], versions[1]);
    blob manifest = update_manifest(update);
    /* The sources are 6, the old z, and then 3, the new b. */
    blob expected = BYTES("\1\4\4\x08\4\x08"
                          "\x98\x18\x98\x03"
                          "\0\0\0\0"
                          "a\0b\0c\0z\0"
                          "\x0C\x27\x05\x27");
    ck_assert(manifest.size == expected.size + 8 &&
              memcmp(manifest.data, expected.data, expected.size) == 0);
    blob_free(&versions[0]), blob_free(&versions[1]), blob_free(&update), blob_free(&manifest);
}
END_TEST

START_TEST(each_stretch_seeds_the_next)
{
    blob content = {0};
    blob_add_random(&content, 1024 * KIB + 1, &(uint64_t){1});
    for (size_t size = content.size - 2; size <= content.size; size++) {
        uint32_t expected = 0;
        for (size_t at = 0; at < size; at += 512 * KIB)
            expected =
                (uint32_t)vf_xxh64(expected, content.data + at, smaller(size - at, 512 * KIB));
        uint32_t checksum;
        vfile *file = open_blob((blob){content.data, size, 0});
        ck_assert_int_eq(vfile_fs_checksum(file, NULL, &checksum, NULL), VFILE_OK);
        ck_assert_uint_eq(checksum, expected);
        vfile_close(file);
    }
    blob_free(&content);
}
END_TEST

typedef struct forgery {
    blob columns[5];
    const char *words;
} forgery;

static void check_forgery(const forgery *f)
{
    blob manifest = blob_copy(BYTES("\1"));
    for (size_t i = 0; i < COUNT(f->columns); i++)
        blob_add_le(&manifest, f->columns[i].size, 1);
    for (size_t i = 0; i < COUNT(f->columns); i++)
        blob_add(&manifest, f->columns[i].data, f->columns[i].size);
    blob update = update_wrap(manifest, BYTES(""), BYTES(""));
    vfile_error error = {0};
    vfile *file = open_blob(update);
    vfile_fs *fs = vfile_fs_create(NULL, NULL);
    vfile_fs_add_archive(fs, file, &error);
    check_error(&error, VFILE_ERR_CORRUPT, f->words);
    vfile_fs_close(fs), vfile_close(file);
    blob_free(&manifest), blob_free(&update);
}

START_TEST(a_forged_manifest_is_refused)
{
    const forgery forgeries[] = {
        {{BYTES("\x08"), BYTES("\0"), BYTES("..\0")}, ".. component"},
        {{BYTES("\x08"), BYTES("\0"), BYTES("/etc\0")}, "absolute"},
        {{BYTES("\x08\x08"), BYTES("\0\1"), BYTES("a\0/..\0")}, ".. component"},
        {{BYTES("\x08\x08"), BYTES("\0\1"), BYTES("a\0/\0")}, "empty"},
        {{BYTES("\x08"), BYTES("\0"), BYTES("a/b\0")}, "folder is not listed"},
        {{BYTES("\x10\x08"), BYTES("\0\1"), BYTES("a\0/etc\0/b\0")}, "no folder"},
        {{BYTES("\x11\x08"), BYTES("\0\1"), BYTES("a\0/etc\0/b\0")}, "no folder"},
        {{BYTES("\x08\x08"), BYTES("\0\0"), BYTES("b\0a\0")}, "out of order"},
        {{BYTES("\x08\x10"), BYTES("\0\0"), BYTES("a\0a\0x\0")}, "out of order"},
        {{BYTES("\x08\x08"), BYTES("\0\2"), BYTES("a\0b\0")}, "shares more"},
        {{BYTES("\x00"), BYTES("\0"), BYTES("a\0")}, "contradicts"},
        {{BYTES("\x48"), BYTES("\0"), BYTES("a\0")}, "contradicts"},
        {{BYTES("\x88"), BYTES("\0"), BYTES("a\0"), BYTES("\0")}, "contradicts"},
        {{BYTES("\x98"), BYTES("\0"), BYTES("a\0"), BYTES("\0")}, "no file for its source"},
        {{BYTES("\x98"), BYTES("\0"), BYTES("a\0"), BYTES("\1")}, "no file for its source"},
        {{BYTES("\x98"), BYTES("\0"), BYTES("a\0"), BYTES("\2")}, "no file for its source"},
        {{BYTES("\x28"), BYTES("\0"), BYTES("a\0")}, "unknown kind"},
        {{BYTES("\x08"), BYTES("\0"), BYTES("a\0b\0")}, "longer than"},
        {{BYTES("\x03"), BYTES("\0"), BYTES("a\0"), BYTES("\xFF\xFF\xFF\xFF\xFF\xFF\x7F")},
         "ends early"},
        {{BYTES("\x18"), BYTES("\0"), BYTES("a\0"), BYTES("\1"), BYTES("1234")}, "add up"},
        {{BYTES("\x03"), BYTES("\0"), BYTES("a\0"), BYTES("\1"), BYTES("1234")}, "add up"},
    };
    for (size_t i = 0; i < COUNT(forgeries); i++)
        check_forgery(&forgeries[i]);
}
END_TEST

START_TEST(names_that_no_folder_can_hold_are_refused_when_making)
{
    static const char *const names[] = {"../a", "/a", "a//b", "a/b"};
    archived members[] = {{"a", BYTES(""), false}, {names[_i], BYTES(""), false}};
    blob archive = lab_build(members, 2, false);
    blob update = {0};
    vfile_error error;
    vfile_sink sink = blob_sink(&update);
    vfile *file = open_blob(archive);
    vfile_fs *fs = vfile_fs_create(NULL, NULL);
    ck_assert_int_eq(vfile_fs_add_archive(fs, file, NULL), VFILE_OK);
    vfile_diff_folders(fs, fs, &sink, NULL, &error);
    check_error(&error, VFILE_ERR_LIMIT, "an update cannot hold");
    ck_assert_int_eq(vfile_fs_list_changes(file, note_change, NULL, NULL, NULL),
                     VFILE_ERR_UNKNOWN_FORMAT);
    vfile_fs_close(fs), vfile_close(file);
    blob_free(&archive), blob_free(&update);
}
END_TEST

/* Whatever succeeds must be right. Stores how much was read from the old version by adding. */
static vfile_status read_example(probe *base, probe *update, counter *heap, size_t *read_by_adding)
{
    const archived expected[] = {{"a", BYTES("one"), false}, {"d/b", BYTES("two!"), false}};
    vfile_error error = {0};
    vfile_options options = counted_options(heap, 8 * MIB);
    vfile *layers[] = {open_probe(base, NULL, NULL), open_probe(update, NULL, NULL)};
    vfile_fs *fs = vfile_fs_create(&options, &error);
    bool ok = fs && vfile_fs_add_archive(fs, layers[0], &error) == VFILE_OK;
    base->bytes = 0;
    ok = ok && vfile_fs_add_archive(fs, layers[1], &error) == VFILE_OK;
    *read_by_adding = base->bytes;
    for (size_t i = 0; ok && i < COUNT(expected); i++) {
        char bytes[8];
        vfile *file = vfile_fs_open(fs, expected[i].name, NULL, &error);
        int64_t count = vfile_read(file, bytes, sizeof bytes);
        ok = count >= 0;
        REQUIRE(!ok || ((size_t)count == expected[i].content.size &&
                        memcmp(bytes, expected[i].content.data, (size_t)count) == 0),
                "wrong bytes");
        if (file && !ok)
            error = *vfile_last_error(file);
        vfile_close(file);
    }
    vfile_fs_close(fs), vfile_close(layers[0]), vfile_close(layers[1]);
    REQUIRE(heap->live == 0 && ok == (error.status == VFILE_OK), "a leak, or a silent failure");
    return error.status;
}

START_TEST(every_fault_is_reported_as_what_it_is)
{
    blob files[] = {example_version(false), example_update()};
    for (size_t nth = 1;; nth++) {
        probe base = {.content = files[0], .fail_at = _i == 0 ? nth : 0};
        probe update = {.content = files[1], .fail_at = _i == 1 ? nth : 0};
        counter heap = {.fail_at = _i == 2 ? nth : 0};
        size_t read_by_adding;
        vfile_status status = read_example(&base, &update, &heap, &read_by_adding);
        ck_assert_uint_eq(read_by_adding, 0);
        ck_assert(status == VFILE_OK || status == (_i == 2 ? VFILE_ERR_NO_MEMORY : VFILE_ERR_IO));
        if (nth > (_i == 0 ? base.calls : _i == 1 ? update.calls : heap.calls)) {
            ck_assert_int_eq(status, VFILE_OK);
            break;
        }
    }
    blob_free(&files[0]), blob_free(&files[1]);
}
END_TEST

START_TEST(damage_never_gives_a_wrong_byte)
{
    blob files[] = {example_version(false), example_update()};
    size_t unused;
    for (size_t at = 0; at < files[1].size; at++) {
        probe cut = {.content = {files[1].data, at, 0}};
        REQUIRE(read_example(&(probe){.content = files[0]}, &cut, &(counter){0}, &unused) !=
                    VFILE_OK,
                "a cut at %zu passed", at);
        files[1].data[at] ^= (uint8_t)(1U << at % 8);
        read_example(&(probe){.content = files[0]}, &(probe){.content = files[1]}, &(counter){0},
                     &unused);
        files[1].data[at] ^= (uint8_t)(1U << at % 8);
    }
    blob_free(&files[0]), blob_free(&files[1]);
}
END_TEST

START_TEST(making_an_update_survives_a_lack_of_memory)
{
    blob archives[] = {example_version(false), example_version(true)};
    blob right = example_update();
    vfile_fs *versions[2];
    for (size_t i = 0; i < 2; i++) {
        vfile *file = open_blob(archives[i]);
        versions[i] = vfile_fs_create(NULL, NULL);
        ck_assert_int_eq(vfile_fs_add_archive(versions[i], file, NULL), VFILE_OK);
        vfile_close(file);
    }
    for (counter heap = {.fail_at = 1, .calls = 1}; heap.calls + 1 >= heap.fail_at;
         heap.fail_at++) {
        blob update = {0};
        vfile_error error = {0};
        vfile_sink sink = blob_sink(&update);
        vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
        options.allocator = counting_allocator(&heap);
        heap.calls = 0;
        vfile_status status = vfile_diff_folders(versions[0], versions[1], &sink, &options, &error);
        REQUIRE(status == VFILE_OK
                    ? update.size == right.size && memcmp(update.data, right.data, right.size) == 0
                    : status == VFILE_ERR_NO_MEMORY && error.status == status,
                "allocation %zu: %s", heap.fail_at, error.message);
        REQUIRE(heap.live == 0, "a leak");
        blob_free(&update);
    }
    for (size_t i = 0; i < 2; i++)
        vfile_fs_close(versions[i]), blob_free(&archives[i]);
    blob_free(&right);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, the_manifest_is_as_documented);
    tcase_add_test(tests, a_whole_copy_names_its_source);
    tcase_add_test(tests, each_stretch_seeds_the_next);
    tcase_add_test(tests, a_forged_manifest_is_refused);
    tcase_add_loop_test(tests, names_that_no_folder_can_hold_are_refused_when_making, 0, 4);
    tcase_add_loop_test(tests, every_fault_is_reported_as_what_it_is, 0, 3);
    tcase_add_test(tests, damage_never_gives_a_wrong_byte);
    tcase_add_test(tests, making_an_update_survives_a_lack_of_memory);
}
