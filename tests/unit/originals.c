/* What the library can tell about an original, and originals that are packed. */
#include "support/checks.h"

#include <vfile/fs.h>

#define GZIP_WINDOW (15 + 16)
#define COVERS_ALL                                                                                 \
    (VFILE_COVERS_PATCH | VFILE_COVERS_SIZE | VFILE_COVERS_SAMPLE | VFILE_COVERS_ORIGINAL |        \
     VFILE_COVERS_RESULT)

static blob prose(size_t size, uint64_t seed)
{
    blob text = {0};
    blob_add_prose(&text, size, &seed);
    return text;
}

START_TEST(a_gzip_file_reads_like_its_content)
{
    sample s = {.expected = prose(300 * KIB, 1)};
    const size_t cuts[] = {0, 1, 1, 70 * KIB, 70 * KIB + 5, s.expected.size};
    blob packed = {0};
    for (size_t i = 1; i < COUNT(cuts); i++)
        blob_add_deflated(&packed, (blob){s.expected.data + cuts[i - 1], cuts[i] - cuts[i - 1], 0},
                          GZIP_WINDOW);
    blob_grow(&packed, 100); /* as a tape's last block has */
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = budgets[_i];
    probe behind = {.content = packed};
    vfile *archive = open_probe(&behind, &options, NULL);
    vfile *file = vfile_open_gzip(archive, &options, NULL);
    vfile_close(archive);
    ck_assert_ptr_nonnull(file);
    check_reads(file, &s, 1);
    vfile_close(file);
    blob_free(&packed);
    sample_free(&s);
}
END_TEST

START_TEST(a_damaged_gzip_file_never_gives_other_bytes)
{
    blob text = prose(600, 2);
    blob packed = {0};
    blob_add_deflated(&packed, text, GZIP_WINDOW);
    for (size_t at = 0; at < packed.size; at++) {
        vfile *cut = open_blob((blob){packed.data, at, 0});
        REQUIRE(!vfile_open_gzip(cut, NULL, NULL), "opened with %zu bytes", at);
        vfile_close(cut);

        packed.data[at] ^= 0x10;
        vfile *flipped = open_blob(packed);
        vfile *file = vfile_open_gzip(flipped, NULL, NULL);
        blob out = {0};
        REQUIRE(!file || (read_through(file, &out) == VFILE_OK && blob_crc(out) == blob_crc(text)),
                "other bytes with damage at %zu", at);
        vfile_close(file);
        vfile_close(flipped);
        blob_free(&out);
        packed.data[at] ^= 0x10;
    }
    blob_free(&packed);
    blob_free(&text);
}
END_TEST

START_TEST(verifying_reads_sources_and_slices)
{
    probe failing = {.content = BYTES("0123456789")};
    vfile *source = open_probe(&failing, NULL, NULL);
    vfile *part = vfile_open_slice(source, 2, 3, NULL, NULL);
    vfile *named = vfile_open_named(source, "name", NULL, NULL);
    vfile *files[] = {source, part, named};
    for (size_t i = 0; i < COUNT(files); i++) {
        failing.fail_at = failing.calls + 1;
        ck_assert_int_eq(vfile_verify(files[i], NULL), VFILE_ERR_IO);
        ck_assert_int_eq(vfile_verify(files[i], NULL), VFILE_OK);
        vfile_close(files[i]);
    }
}
END_TEST

START_TEST(a_slice_is_verified_with_its_whole_but_extracted_alone)
{
    sample s = bps_sample(3, 4 * KIB);
    s.original.data[0] ^= 1;
    vfile *file = open_patched(s.original, s.patch, NULL, NULL);
    vfile *part = vfile_open_slice(file, 1, 9, NULL, NULL);
    vfile *inner = vfile_open_slice(part, 1, 5, NULL, NULL);
    blob out = {0};
    vfile_sink sink = blob_sink(&out);
    ck_assert_int_eq(vfile_verify(inner, NULL), VFILE_ERR_WRONG_ORIGINAL);
    ck_assert_int_eq(vfile_verify_into(inner, &sink, NULL), VFILE_ERR_WRONG_ORIGINAL);
    ck_assert_int_eq(vfile_extract(inner, &sink, NULL), VFILE_OK);
    ck_assert_uint_eq(out.size, 5);
    vfile_close(inner);
    vfile_close(part);
    vfile_close(file);
    blob_free(&out);
    sample_free(&s);
}
END_TEST

START_TEST(coverage_tells_what_each_format_checks)
{
    static const struct {
        vfile_diff_format format;
        uint32_t flags;
        uint32_t coverage;
    } cases[] = {
        {VFILE_DIFF_IPS, 0, 0},
        {VFILE_DIFF_ZPF100, 0, VFILE_COVERS_SIZE},
        {VFILE_DIFF_PATR, VFILE_DIFF_NO_TRAILER,
         VFILE_COVERS_PATCH | VFILE_COVERS_SIZE | VFILE_COVERS_SAMPLE},
        {VFILE_DIFF_PATR, 0, COVERS_ALL},
        {VFILE_DIFF_BPS, 0, COVERS_ALL},
    };
    vfile_options forced = VFILE_OPTIONS_INIT;
    forced.flags = VFILE_ANY_ORIGINAL;
    for (size_t i = 0; i < COUNT(cases); i++) {
        blob patch = make_patch(BYTES("before"), BYTES("behind"), cases[i].format, cases[i].flags);
        vfile *file = open_patched(BYTES("before"), patch, NULL, NULL);
        vfile *other = open_patched(BYTES("bef"), patch, &forced, NULL);
        ck_assert_uint_eq(vfile_coverage(file), cases[i].coverage);
        ck_assert_uint_eq(vfile_coverage(other), cases[i].coverage & VFILE_COVERS_PATCH);
        ck_assert_int_eq(vfile_verify(other, NULL), VFILE_OK);
        vfile_close(other);
        vfile_close(file);
        blob_free(&patch);
    }
    vfile *plain = open_blob(BYTES("before"));
    ck_assert_uint_eq(vfile_coverage(plain) | vfile_coverage(NULL), 0);
    vfile_close(plain);
}
END_TEST

START_TEST(an_unchecking_patch_may_not_break_an_archive)
{
    blob text = prose(2000, 4);
    blob zip = zip_build(&(archived){"game", text, true}, 1, 0);
    blob inside = BYTES("PATCH\0\0\x40\0\2??EOF");
    check_refused(zip, inside, VFILE_ERR_WRONG_ORIGINAL, "it is a ZIP archive");
    check_refused(zip, BYTES("PATCH\0\x07\0\0\2??EOF"), VFILE_ERR_WRONG_ORIGINAL, "ZIP archive");
    check_refused(BYTES("7z\xBC\xAF\x27\x1C"), inside, VFILE_ERR_WRONG_ORIGINAL, "7z archive");

    blob redated = blob_copy(zip);
    redated.data[10] = '?';
    check_applies(zip, BYTES("PATCH\0\0\x0A\0\1?EOF"), redated);

    blob layer = zip_build((archived[]){{"a.zip", zip, false}, {"a.zip.ips", inside, false}}, 2, 0);
    vfile *archive = open_blob(layer);
    vfile_fs *fs = vfile_fs_create(NULL, NULL);
    vfile_fs_choice choice;
    ck_assert_int_eq(vfile_fs_add_archive(fs, archive, NULL), VFILE_OK);
    vfile_close(vfile_fs_open(fs, "a.zip", &choice, NULL));
    ck_assert_ptr_null(choice.patch);
    check_error(&choice.reason, VFILE_ERR_WRONG_ORIGINAL, "ZIP archive");
    vfile_fs_close(fs);
    vfile_close(archive);
    blob *blobs[] = {&layer, &redated, &zip, &text};
    for (size_t i = 0; i < COUNT(blobs); i++)
        blob_free(blobs[i]);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, a_gzip_file_reads_like_its_content, 0, BUDGETS);
    tcase_add_test(tests, a_damaged_gzip_file_never_gives_other_bytes);
    tcase_add_test(tests, verifying_reads_sources_and_slices);
    tcase_add_test(tests, a_slice_is_verified_with_its_whole_but_extracted_alone);
    tcase_add_test(tests, coverage_tells_what_each_format_checks);
    tcase_add_test(tests, an_unchecking_patch_may_not_break_an_archive);
}
