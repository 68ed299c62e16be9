/* Telling what a file is, and fitting patches to a ROM as a program that links the library does. */
#include "support/checks.h"

#include <vfile/fit.h>

static vfile_identity identity_of(blob content, const char *name)
{
    vfile_identity identity;
    vfile *bare = open_blob(content);
    vfile *file = vfile_open_named(bare, name, NULL, NULL);
    ck_assert_int_eq(vfile_identify(file, &identity, NULL), VFILE_OK);
    vfile_close(file);
    vfile_close(bare);
    return identity;
}

static blob random_blob(size_t size, uint64_t seed)
{
    blob content = {0};
    blob_add_random(&content, size, &seed);
    return content;
}

/* Frees `second`. */
static blob joined(blob first, blob second)
{
    blob both = blob_copy(first);
    blob_add(&both, second.data, second.size);
    blob_free(&second);
    return both;
}

START_TEST(content_decides_and_a_name_settles_doubt)
{
    const struct {
        blob content;
        const char *name;
        vfile_kind kind;
        const char *format;
    } cases[] = {
        {BYTES("PATCHEOF"), "game.sfc", VFILE_KIND_PATCH, "IPS"},
        {BYTES("PATCH NOTES"), "README", VFILE_KIND_UNKNOWN, ""},
        {BYTES("PATCH cut off"), "hack.IPS", VFILE_KIND_PATCH, "IPS"},
        {BYTES("\x78\x9C no zlib stream"), "seed", VFILE_KIND_UNKNOWN, ""},
        {BYTES("PK\3\4"), "seed.zpfz", VFILE_KIND_ARCHIVE, "ZIP"},
        {BYTES("\x50\x2A\x4D\x18\0\0\0\0\x28\xB5\x2F\xFD"), "x", VFILE_KIND_COMPRESSED, "zstd"},
        {BYTES("\x50\x2A\x4D\x18\0\0\0\0\x04\x22\x4D\x18"), "x", VFILE_KIND_COMPRESSED, "LZ4"},
        {BYTES("\x1F\x9D\x90"), "x", VFILE_KIND_COMPRESSED, "compress"},
        {BYTES("\x1F\x9D\x90"), "game.sfc", VFILE_KIND_ROM, "SNES"},
        {BYTES("\x02\x21\x4C\x18"), "x", VFILE_KIND_COMPRESSED, "LZ4"},
        {BYTES("NES\x1A"), "hack.ips", VFILE_KIND_ROM, "NES"},
        {BYTES("anything"), "game.GBA", VFILE_KIND_ROM, "GBA"},
        {BYTES("anything"), "patch.bin", VFILE_KIND_UNKNOWN, ""},
        {BYTES("# Notes"), "game.md", VFILE_KIND_UNKNOWN, ""},
        {BYTES("BSDIFF40"), "game.sfc", VFILE_KIND_UNKNOWN, ""},
        {BYTES(""), "game.sfc", VFILE_KIND_UNKNOWN, ""},
    };
    for (size_t i = 0; i < COUNT(cases); i++) {
        vfile_identity identity = identity_of(cases[i].content, cases[i].name);
        REQUIRE(identity.kind == cases[i].kind && strcmp(identity.format, cases[i].format) == 0,
                "case %zu is of kind %d, and %s", i, identity.kind, identity.format);
    }
    ck_assert_str_eq(identity_of(BYTES("\x37\x80\x40\x12"), "x").byte_order, ".v64");
    ck_assert_uint_eq(identity_of(BYTES("LYNX"), "x").header_size, 64);
    ck_assert(identity_of(BYTES("\x28\xB5\x2F\xFD\x04   "), "x").has_checksums);
    ck_assert(!identity_of(BYTES("\x28\xB5\x2F\xFD\x20   "), "x").has_checksums);
    ck_assert_int_eq(vfile_identify(NULL, &(vfile_identity){0}, NULL), VFILE_ERR_ARGUMENT);

    blob program = joined(BYTES("MZ"), zip_build(&(archived){"a", BYTES("a"), false}, 1, 0));
    ck_assert_str_eq(identity_of(program, "setup.exe").format, "ZIP");
    blob_free(&program);
}
END_TEST

START_TEST(every_format_is_known_without_a_name)
{
    sample s = sample_kinds[_i].make(1, 4 * KIB);
    vfile_kind kind = identity_of(s.patch, "x").kind;
    ck_assert_int_eq(kind, memcmp(s.patch.data, "PK", 2) ? VFILE_KIND_PATCH : VFILE_KIND_ARCHIVE);
    sample_free(&s);
}
END_TEST

START_TEST(a_binary_patch_is_known_without_a_pass)
{
    blob files[] = {random_blob(64 * KIB, 1), random_blob(64 * KIB, 2)};
    probe patch = {.content = make_patch(files[0], files[1], VFILE_DIFF_BPS, 0)};
    vfile *file = open_probe(&patch, NULL, NULL);
    vfile_identity identity;
    ck_assert_int_eq(vfile_identify(file, &identity, NULL), VFILE_OK);
    ck_assert(identity.kind == VFILE_KIND_PATCH && patch.calls == 1);
    vfile_close(file);
    blob_free(&files[0]), blob_free(&files[1]), blob_free(&patch.content);
}
END_TEST

/* A ZIP with a headered ROM and another one, and a ZIP with a patch for the bare ROM and a rival.
 */
typedef struct collection {
    blob hacked;
    probe roms, patches;
} collection;

static collection make_collection(void)
{
    blob rom = random_blob(8 * KIB, 1), other = random_blob(8 * KIB, 2);
    blob third = random_blob(8 * KIB, 3);
    blob headered = joined((blob){other.data, 512, 0}, blob_copy(rom));
    collection c = {.hacked = blob_copy(rom)};
    c.hacked.data[300] ^= 1;
    blob right = make_patch(rom, c.hacked, VFILE_DIFF_BPS, 0);
    blob rival = make_patch(third, third, VFILE_DIFF_BPS, 0);
    c.roms.content = zip_build((archived[]){{"a.txt", BYTES("a"), false},
                                            {"a.sfc", other, true},
                                            {"b.smc", headered, true}},
                               3, 0);
    c.patches.content = zip_build((archived[]){{"one", rival, true}, {"two", right, true}}, 2, 0);
    blob *blobs[] = {&rom, &other, &third, &headered, &right, &rival};
    for (size_t i = 0; i < COUNT(blobs); i++)
        blob_free(blobs[i]);
    return c;
}

static void free_collection(collection *c)
{
    blob_free(&c->hacked), blob_free(&c->roms.content), blob_free(&c->patches.content);
}

static vfile_fit *start_fit(probe *original, probe *patch, const vfile_fit_callbacks *callbacks,
                            const vfile_options *options, vfile_error *error)
{
    vfile *files[] = {open_probe(original, NULL, NULL), open_probe(patch, NULL, NULL)};
    vfile_fit *fit = vfile_fit_create(files[0], callbacks, options, error);
    if (fit && vfile_fit_add_patch(fit, files[1], options, error) != VFILE_OK) {
        vfile_fit_close(fit);
        fit = NULL;
    }
    vfile_close(files[0]);
    vfile_close(files[1]);
    return fit;
}

/* Closes the file. */
static void check_result(vfile *file, blob expected)
{
    blob out = {0};
    REQUIRE(file && read_through(file, &out) == VFILE_OK, "there is no result");
    REQUIRE(out.size == expected.size && blob_crc(out) == blob_crc(expected), "other bytes");
    blob_free(&out);
    vfile_close(file);
}

START_TEST(a_fit_finds_the_rom_its_form_and_the_patch)
{
    collection c = make_collection();
    counter heap = {0};
    vfile_error error;
    vfile_options options = counted_options(&heap, budgets[_i]);
    vfile_fit *fit = start_fit(&c.roms, &c.patches, NULL, &options, NULL);
    const vfile_fit_input *rom = vfile_fit_input_at(fit, 0);
    vfile *game = vfile_fit_open(fit, 0, NULL);
    ck_assert_str_eq(rom->member, "b.smc");
    ck_assert_str_eq(rom->note,
                     "b.smc: skipped its 512-byte header, as the patch's checksum calls for");
    ck_assert(rom->likely_count == 2 && rom->member_count == 3);
    ck_assert_str_eq(vfile_fit_input_at(fit, 1)->member, "two");
    ck_assert_ptr_null(vfile_fit_input_at(fit, 2));

    ck_assert_ptr_null(vfile_fit_open(fit, VFILE_FIT_FORCE, &error));
    check_error(&error, VFILE_ERR_ARGUMENT, "several patches");
    ck_assert_int_eq(vfile_fit_choose(fit, "c.sfc", NULL), VFILE_ERR_NOT_FOUND);
    ck_assert_int_eq(vfile_fit_choose(fit, "A.SFC", NULL), VFILE_OK);
    ck_assert_ptr_null(vfile_fit_open(fit, 0, &error));
    check_error(&error, VFILE_ERR_WRONG_ORIGINAL, "a.sfc");
    ck_assert(vfile_fit_input_at(fit, 1)->is_undecided && !rom->note);
    ck_assert_ptr_null(vfile_fit_open_member(fit, 0, 3, NULL));
    ck_assert_int_eq(vfile_fit_list(fit, 2, NULL), VFILE_ERR_ARGUMENT);
    vfile_fit_close(fit);
    check_result(game, c.hacked);
    ck_assert_uint_eq(heap.live, 0);
    free_collection(&c);
}
END_TEST

/* A failure to read or to allocate must never pass for a candidate that does not fit. */
START_TEST(a_fault_ends_the_search_and_a_retry_works)
{
    collection c = make_collection();
    counter heap = {0};
    size_t *calls[] = {&heap.calls, &c.roms.calls, &c.patches.calls};
    size_t *fail_at[] = {&heap.fail_at, &c.roms.fail_at, &c.patches.fail_at};
    vfile_options options = counted_options(&heap, 64 * KIB);
    for (size_t nth = 1; nth == 1 || *calls[_i] >= nth - 1; nth++) {
        vfile_error error;
        *calls[_i] = 0;
        *fail_at[_i] = nth;
        vfile_fit *fit = start_fit(&c.roms, &c.patches, NULL, &options, &error);
        vfile *game = fit ? vfile_fit_open(fit, 0, &error) : NULL;
        REQUIRE(game || error.status == (_i ? VFILE_ERR_IO : VFILE_ERR_NO_MEMORY), "fault %zu: %s",
                nth, error.message);
        *fail_at[_i] = 0;
        if (fit)
            check_result(game ? game : vfile_fit_open(fit, 0, NULL), c.hacked);
        vfile_fit_close(fit);
        REQUIRE(heap.live == 0, "a leak after fault %zu", nth);
    }
    free_collection(&c);
}
END_TEST

static vfile_status refuse(void *calls, double fraction)
{
    ck_assert(fraction > 0 && fraction <= 1);
    ++*(int *)calls;
    return VFILE_ERR_WRONG_ORIGINAL; /* which the search would otherwise go on from */
}

START_TEST(progress_can_end_the_search)
{
    collection c = make_collection();
    int calls = 0;
    vfile_fit_callbacks callbacks = {.progress = refuse, .context = &calls};
    vfile_fit *fit = start_fit(&c.roms, &c.patches, &callbacks, NULL, NULL);
    ck_assert_ptr_null(vfile_fit_open(fit, 0, NULL));
    ck_assert(calls == 1 && !vfile_fit_input_at(fit, 1)->is_undecided);
    vfile_fit_close(fit);
    free_collection(&c);
}
END_TEST

START_TEST(the_files_as_given_cost_one_pass)
{
    blob right = random_blob(256 * KIB, 1);
    probe rom = {.content = random_blob(right.size, 2)};
    probe patch = {.content = make_patch(right, right, VFILE_DIFF_BPS, 0)};
    vfile_error error;
    vfile_fit *fit = start_fit(&rom, &patch, NULL, NULL, NULL);
    vfile *game = vfile_fit_open(fit, VFILE_FIT_AS_GIVEN, NULL);
    ck_assert_uint_lt(rom.bytes, KIB);
    ck_assert_int_eq(vfile_verify(game, NULL), VFILE_ERR_WRONG_ORIGINAL);
    ck_assert_ptr_null(vfile_fit_open(fit, 0, &error));
    check_error(&error, VFILE_ERR_WRONG_ORIGINAL, "CRC-32 differs");
    ck_assert_uint_lt(rom.bytes, right.size + 8 * KIB);
    check_result(vfile_fit_open(fit, VFILE_FIT_FORCE, NULL), rom.content);
    vfile_close(game);
    vfile_fit_close(fit);
    blob_free(&right), blob_free(&rom.content), blob_free(&patch.content);
}
END_TEST

START_TEST(without_an_unpacker_other_archives_are_refused)
{
    probe rom = {.content = BYTES("7z\xBC\xAF\x27\x1C and so on")};
    probe patch = {.content = BYTES("PATCH\0\0\x08\0\1!EOF")};
    vfile_error error;
    vfile_fit *fit = start_fit(&rom, &patch, NULL, NULL, NULL);
    ck_assert_ptr_null(vfile_fit_open(fit, 0, &error));
    check_error(&error, VFILE_ERR_UNSUPPORTED, "unpack it first");
    vfile_fit_close(fit);
    /* Members that lie in an archive as they are may be patched there. */
    check_applies(BYTES("!<arch>\nabc"), patch.content, BYTES("!<arch>\n!bc"));
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, content_decides_and_a_name_settles_doubt);
    tcase_add_loop_test(tests, every_format_is_known_without_a_name, 0, sample_kind_count);
    tcase_add_loop_test(tests, a_fit_finds_the_rom_its_form_and_the_patch, 0, BUDGETS);
    tcase_add_loop_test(tests, a_fault_ends_the_search_and_a_retry_works, 0, 3);
    tcase_add_test(tests, a_binary_patch_is_known_without_a_pass);
    tcase_add_test(tests, progress_can_end_the_search);
    tcase_add_test(tests, the_files_as_given_cost_one_pass);
    tcase_add_test(tests, without_an_unpacker_other_archives_are_refused);
}
