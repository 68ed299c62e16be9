/* Handles, sources and the small helpers under them. */
/* Needs: POSIX. */
#include "core/print.h"
#include "core/xor.h"
#include "digest/md5.h"
#include "support/checks.h"

#include <stdlib.h>

START_TEST(every_source_reads_like_its_bytes)
{
    uint64_t seed = 1;
    blob outer = {0};
    blob_add_random(&outer, 200 * KIB, &seed);
    sample whole = {.expected = outer};
    sample inner = {.expected = {outer.data + 77, 100 * KIB, 0}};
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = budgets[_i];
    options.flags = _i % 2 ? VFILE_MAP_FILES : 0;
    enter_scratch_folder();
    blob_save(outer, "file");
    probe behind = {.content = outer};
    vfile *sources[] = {vfile_open("file", &options, NULL), open_blob(outer),
                        open_probe(&behind, &options, NULL)};
    ck_assert((vfile_data(sources[0]) != NULL) == (_i % 2 == 1));
    ck_assert(vfile_data(sources[1]) == outer.data && !vfile_data(sources[2]));
    for (size_t i = 0; i < COUNT(sources); i++) {
        check_reads(sources[i], &whole, seed);
        vfile *slice = vfile_open_slice(sources[i], 77, 100 * KIB, &options, NULL);
        vfile_close(sources[i]); /* the slice keeps it alive */
        check_reads(slice, &inner, seed);
        ck_assert_int_eq(vfile_verify(slice, NULL), VFILE_OK);
        vfile_close(slice);
    }
    blob_free(&outer);
}
END_TEST

START_TEST(seeks_refuse_what_is_out_of_range)
{
    char byte;
    vfile *file = open_blob(BYTES("abcdef"));
    ck_assert_int_eq(vfile_last_error(file)->status, VFILE_OK);
    ck_assert_int_eq(vfile_seek(file, -2, SEEK_END), 4);
    ck_assert_int_eq(vfile_seek(file, -5, SEEK_CUR), VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_seek(file, INT64_MIN, SEEK_END), VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_seek(file, INT64_MAX, SEEK_END), VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_seek(file, 0, 3), VFILE_ERR_ARGUMENT);
    check_error(vfile_last_error(file), VFILE_ERR_ARGUMENT, "origin");
    ck_assert_int_eq(vfile_tell(file), 4);
    ck_assert(vfile_seek(file, INT64_MAX, SEEK_SET) == INT64_MAX);
    ck_assert_int_eq(vfile_read(file, &byte, 1), 0);
    ck_assert_int_eq(vfile_read_at(file, &byte, 1, UINT64_MAX), 0);
    ck_assert_int_eq(vfile_read_at(file, &byte, SIZE_MAX, 5), 1);
    vfile_close(file);
}
END_TEST

START_TEST(bad_arguments_are_errors)
{
    vfile_error error;
    size_t bytes;
    vfile *file = open_blob(BYTES("abc"));
    ck_assert(!vfile_open(NULL, NULL, NULL) && !vfile_open_memory(NULL, 1, NULL, NULL));
    ck_assert(!vfile_open_callbacks(NULL, 0, NULL, NULL) &&
              !vfile_open_slice(NULL, 0, 0, NULL, NULL));
    ck_assert(!vfile_open_patched(file, NULL, NULL, NULL) && !vfile_open_n64_rom(NULL, NULL, NULL));
    ck_assert_int_eq(vfile_read(NULL, &bytes, 1), VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_read(file, NULL, 1), VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_seek(NULL, 0, SEEK_SET), VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_verify(NULL, NULL), VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_extract(file, NULL, NULL), VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_describe(file, VFILE_DETAIL_SUMMARY, NULL, NULL, NULL),
                     VFILE_ERR_ARGUMENT);
    ck_assert_int_eq(vfile_memory_needed(NULL, &bytes, NULL), VFILE_ERR_ARGUMENT);
    ck_assert(!vfile_open_slice(file, 2, UINT64_MAX, NULL, &error));
    check_error(&error, VFILE_ERR_ARGUMENT, "do not fit in 3");

    vfile_options options = {0};
    ck_assert(!vfile_open_slice(file, 0, 1, &options, &error));
    check_error(&error, VFILE_ERR_ARGUMENT, "VFILE_OPTIONS_INIT");
    options = counted_options(&(counter){0}, 0);
    options.allocator.release = NULL;
    ck_assert(!vfile_open_slice(file, 0, 1, &options, &error));
    check_error(&error, VFILE_ERR_ARGUMENT, "allocator");
    vfile_close(file);
    vfile_close(NULL);
}
END_TEST

START_TEST(options_of_a_later_release_are_accepted)
{
    counter heap = {0};
    struct {
        vfile_options known;
        uint64_t added;
    } later = {counted_options(&heap, 0), UINT64_MAX};
    later.known.struct_size = sizeof later;
    vfile_close(vfile_open_memory("", 0, &later.known, NULL));
    ck_assert_int_eq(heap.calls, 1);
}
END_TEST

START_TEST(a_file_error_names_the_file_and_the_cause)
{
    vfile_error error;
    char long_path[600] = "";
    enter_scratch_folder();
    ck_assert(!vfile_open("no\033[2Jsuch\xC2\x9B \xC3\x9F%s", NULL, &error));
    check_error(&error, VFILE_ERR_NOT_FOUND, "no?[2Jsuch\xC2? \xC3\x9F%s: No such file");
    ck_assert(!vfile_open(".", NULL, &error));
    check_error(&error, VFILE_ERR_IO, "directory");
    for (size_t i = 0; i + 1 < sizeof long_path; i++)
        long_path[i] = i % 10 == 9 ? '/' : 'x';
    ck_assert(!vfile_open(long_path, NULL, &error));
    check_error(&error, VFILE_ERR_NOT_FOUND, "x: No such file");

    char bytes[6];
    blob_save(BYTES("abcdef"), "file");
    vfile *file = vfile_open("file", NULL, NULL);
    blob_save(BYTES("abc"), "file");
    ck_assert_int_eq(vfile_read(file, bytes, sizeof bytes), VFILE_ERR_IO);
    check_error(vfile_last_error(file), VFILE_ERR_IO, "file: the file shrank");
    vfile_close(file);
}
END_TEST

START_TEST(offsets_reach_past_4_gib)
{
    const uint64_t far = (uint64_t)5 << 30;
    enter_scratch_folder();
    FILE *stream = fopen("sparse", "wb");
    ck_assert(fseeko(stream, (off_t)far, SEEK_SET) == 0 && fputs("original", stream) >= 0);
    fclose(stream);
    blob patch = blob_copy(BYTES("PPF30\2"));
    blob_grow(&patch, 54);
    uint64_t offsets[] = {far + 1, (uint64_t)3 << 30};
    for (size_t i = 0; i < COUNT(offsets); i++) {
        blob_add_le(&patch, offsets[i], 8);
        blob_add_text(&patch, "\3NEW");
    }
    vfile *original = vfile_open("sparse", NULL, NULL);
    vfile *patch_file = open_blob(patch);
    vfile *file = vfile_open_patched(original, patch_file, NULL, NULL);
    char bytes[9] = "";
    ck_assert(vfile_seek(file, -8, SEEK_END) == (int64_t)far && vfile_read(file, bytes, 8) == 8);
    ck_assert_str_eq(bytes, "oNEWinal");
    ck_assert_int_eq(vfile_read_at(file, bytes, 4, offsets[1]), 4);
    ck_assert_str_eq(bytes, "NEW");
    vfile_close(original);
    vfile_close(patch_file);
    vfile_close(file);
    blob_free(&patch);
}
END_TEST

static int64_t read_one_byte(void *context, void *buffer, size_t size, uint64_t offset)
{
    (void)context, (void)size;
    *(uint8_t *)buffer = (uint8_t)('a' + offset);
    return offset < 5; /* and then an early end */
}

static void count_close(void *context)
{
    ++*(int *)context;
}

START_TEST(callbacks_may_read_short_and_are_closed_last)
{
    int closes = 0;
    char bytes[8] = "";
    vfile *file = vfile_open_callbacks(&(vfile_callbacks){read_one_byte, count_close, &closes}, 7,
                                       NULL, NULL);
    vfile *slice = vfile_open_slice(file, 1, 6, NULL, NULL);
    vfile_close(file);
    ck_assert_int_eq(vfile_read(slice, bytes, 4), 4);
    ck_assert_str_eq(bytes, "bcde");
    ck_assert_int_eq(vfile_read(slice, bytes, 1), VFILE_ERR_IO);
    ck_assert_int_eq(closes, 0);
    vfile_close(slice);
    ck_assert_int_eq(closes, 1);
}
END_TEST

START_TEST(layers_have_a_limit)
{
    vfile_error error;
    vfile *patch = open_blob(BYTES("PATCH\0\0\0\0\1xEOF"));
    vfile *file = open_blob(BYTES("ab"));
    int depth = 0;
    for (vfile *next; (next = vfile_open_patched(file, patch, NULL, &error)) != NULL; depth++) {
        vfile_close(file);
        file = next;
    }
    ck_assert_int_eq(depth, 256);
    check_error(&error, VFILE_ERR_LIMIT, "256 layers");
    check_reads(file, &(sample){.expected = BYTES("xb")}, 1);
    ck_assert(!vfile_open_patched(patch, file, NULL, &error));
    vfile_close(file);
    vfile_close(patch);
}
END_TEST

START_TEST(the_fixed_allocator_reuses_and_joins_blocks)
{
    uint8_t *buffer = malloc(4001);
    vfile_allocator fixed = vfile_fixed_allocator(buffer + 1, 4000);
    uint8_t *blocks[8] = {0};
    size_t sizes[8] = {0};
    uint64_t seed = 1;
    for (int step = 0; step < 5000; step++) {
        size_t i = random_below(&seed, COUNT(blocks));
        for (size_t at = 0; blocks[i] && at < sizes[i]; at++)
            REQUIRE(blocks[i][at] == i, "blocks overlap");
        if (blocks[i])
            fixed.release(fixed.context, blocks[i]);
        sizes[i] = 1 + random_size(&seed, 1500);
        blocks[i] = step < 4900 ? fixed.allocate(fixed.context, sizes[i]) : NULL;
        REQUIRE((uintptr_t)blocks[i] % _Alignof(max_align_t) == 0, "misaligned");
        if (blocks[i])
            memset(blocks[i], (int)i, sizes[i]);
    }
    ck_assert(!fixed.allocate(fixed.context, SIZE_MAX) && fixed.allocate(fixed.context, 3900));
    fixed = vfile_fixed_allocator(buffer, 8);
    ck_assert(!fixed.allocate(fixed.context, 1));
    free(buffer);
}
END_TEST

START_TEST(xor_works_at_every_alignment_and_length)
{
    uint64_t seed = 1;
    blob source = {0};
    blob_add_random(&source, 256, &seed);
    for (size_t shift = 0; shift < (size_t)17 * 17; shift++) {
        for (size_t size = 0; size < 70; size++) {
            uint8_t target[100];
            size_t start = shift / 17;
            const uint8_t *mask = source.data + 128 + shift % 17;
            memcpy(target, source.data, sizeof target);
            vf_xor(target + start, mask, size);
            for (size_t i = 0; i < sizeof target; i++)
                REQUIRE(target[i] == (source.data[i] ^ (i - start < size ? mask[i - start] : 0)),
                        "xor");
        }
    }
    blob_free(&source);
}
END_TEST

START_TEST(md5_gives_the_digests_of_rfc_1321)
{
    static const char *const vectors[][2] = {
        {"", "d41d8cd98f00b204e9800998ecf8427e"},
        {"message digest", "f96b697d7cb7938d525a2f31aaf161d0"},
        {"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789",
         "d174ab98d277d9f5a5611c2c9f419d9f"},
    };
    for (size_t i = 0; i < COUNT(vectors); i++) {
        vf_md5 md5;
        uint8_t digest[VF_MD5_SIZE];
        char hex[2 * VF_MD5_SIZE + 1];
        vf_md5_start(&md5);
        vf_md5_add(&md5, vectors[i][0], strlen(vectors[i][0]));
        vf_md5_end(&md5, digest);
        ck_assert_str_eq(vf_hex(hex, digest, sizeof digest), vectors[i][1]);
    }
}
END_TEST

START_TEST(print_formats_and_cuts)
{
    char text[40];
    vf_print(text, sizeof text, "%" PRIu64 " %08" PRIx32 " %zu %llx", UINT64_MAX, (uint32_t)0xBEEF,
             (size_t)7, 255ULL);
    ck_assert_str_eq(text, "18446744073709551615 0000beef 7 ff");
    ck_assert_int_eq(vf_print(text, 4, "%s", "abcdef"), 3);
    ck_assert_str_eq(text, "abc");
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_source_reads_like_its_bytes, 0, BUDGETS);
    tcase_add_test(tests, seeks_refuse_what_is_out_of_range);
    tcase_add_test(tests, bad_arguments_are_errors);
    tcase_add_test(tests, options_of_a_later_release_are_accepted);
    tcase_add_test(tests, a_file_error_names_the_file_and_the_cause);
    tcase_add_test(tests, offsets_reach_past_4_gib);
    tcase_add_test(tests, callbacks_may_read_short_and_are_closed_last);
    tcase_add_test(tests, layers_have_a_limit);
    tcase_add_test(tests, the_fixed_allocator_reuses_and_joins_blocks);
    tcase_add_test(tests, xor_works_at_every_alignment_and_length);
    tcase_add_test(tests, md5_gives_the_digests_of_rfc_1321);
    tcase_add_test(tests, print_formats_and_cuts);
}
