/* What VFP promises beyond the other formats. tests/cli/test_vfp.py holds it to its page. */
#include "diff/vfp/write_vfp.h"
#include "digest/xxh64.h"
#include "format/vfp/vfp_frame.h"
#include "support/checks.h"

#include <stdlib.h>

#define STRETCH (512 * KIB)

START_TEST(xxh64_gives_its_known_values_in_any_pieces)
{
    static const char text[] = "Nobody inspects the spammish repetition";
    ck_assert(vf_xxh64(0, "", 0) == 0xEF46DB3751D8E999U);
    ck_assert(vf_xxh64(0, "abc", 3) == 0x44BC2CF5AD770999U);
    ck_assert(vf_xxh64(20141025, "xxhash", 6) == 0xB559B98D844E0635U);
    for (size_t cut = 0; cut < sizeof text; cut++) {
        vf_xxh64_state state;
        vf_xxh64_start(&state, 0);
        vf_xxh64_add(&state, text, cut);
        vf_xxh64_add(&state, text + cut, sizeof text - 1 - cut);
        ck_assert(vf_xxh64_end(&state) == 0xFBCEA83C8A378BF1U);
    }
}
END_TEST

static blob diff_within(const sample *s, vfile_diff_options options, vf_vfp_limits limits)
{
    blob patch = {0};
    vfile_sink sink = blob_sink(&patch);
    probe probes[] = {{.content = s->original}, {.content = s->expected}};
    vf_job job;
    ck_assert_int_eq(vf_job_start(&job, &sink, &options, NULL), VFILE_OK);
    job.original = open_probe(&probes[0], NULL, NULL);
    job.result = open_probe(&probes[1], NULL, NULL);
    ck_assert_int_eq(vf_write_vfp(&job, NULL, limits), VFILE_OK);
    vf_job_end(&job);
    vfile_close(job.original), vfile_close(job.result);
    return patch;
}

/* The writer's limits are scaled down, so that this is what it does with files of many GiB. */
START_TEST(data_is_found_at_any_distance_in_bounded_memory)
{
    enum {
        PIECES = 24
    };
    size_t peaks[2];
    for (size_t large = 0; large < 2; large++) {
        size_t piece = (large ? 10 : 1) * (64 * KIB + 123);
        uint64_t seed = large;
        sample s = {0};
        blob_add_random(&s.original, PIECES * piece, &seed);
        for (size_t i = 0; i < PIECES; i++) {
            blob_add(&s.expected, s.original.data + i * 11 % PIECES * piece, piece);
            s.expected.data[s.expected.size - piece / 2]++;
        }
        counter heap = {0};
        vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
        options.allocator = counting_allocator(&heap);
        options.threads = 1;
        s.patch = diff_within(&s, options, (vf_vfp_limits){MIB, 600 * KIB});
        check_applies(s.original, s.patch, s.expected);
        ck_assert_int_lt(s.patch.size, 3000);
        peaks[large] = heap.peak;
        sample_free(&s);
    }
    ck_assert_int_lt(peaks[1], peaks[0] + MIB);
}
END_TEST

START_TEST(any_limits_give_the_right_bytes)
{
    uint64_t seed = (uint64_t)_i;
    sample s = diffed_vfp_sample(seed, 150 * KIB + random_below(&seed, 300 * KIB));
    vf_vfp_limits limits = {(1 + random_below(&seed, 8)) * 16 * KIB,
                            3000 + random_below(&seed, 100 * KIB)};
    blob_free(&s.patch);
    s.patch = diff_within(&s, (vfile_diff_options)VFILE_DIFF_OPTIONS_INIT, limits);
    check_applies(s.original, s.patch, s.expected);
    sample_free(&s);
}
END_TEST

START_TEST(threads_do_not_change_the_patch)
{
    sample s = diffed_vfp_sample(5, MIB);
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.threads = 5;
    blob patch = diff_within(&s, options, VF_VFP_LIMITS);
    ck_assert(patch.size == s.patch.size && memcmp(patch.data, s.patch.data, patch.size) == 0);
    blob_free(&patch);
    sample_free(&s);
}
END_TEST

START_TEST(deflate_is_read_on_every_budget)
{
    sample s = diffed_vfp_sample(6, 400 * KIB);
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.codec = VFILE_DIFF_CODEC_DEFLATE;
    blob_free(&s.patch);
    s.patch = diff_within(&s, options, VF_VFP_LIMITS);
    ck_assert_int_eq(s.patch.data[VFP_AT_CODEC], VFP_DEFLATE);
    check_sample(&s, 6);
    sample_free(&s);
}
END_TEST

START_TEST(a_checked_read_fails_only_where_the_original_has_changed)
{
    uint64_t seed = 1;
    sample s = {0};
    blob_add_random(&s.original, 3 * STRETCH + 10, &seed);
    blob_add_text(&s.expected, "moved");
    blob_add(&s.expected, s.original.data, s.original.size);
    s.patch = make_patch(s.original, s.expected, VFILE_DIFF_VFP, 0);
    s.original.data[2 * STRETCH - 1] ^= 1;

    vfile_options options = VFILE_OPTIONS_INIT;
    options.flags = VFILE_CHECK_READS;
    options.cache_bytes = budgets[_i];
    probe original = {.content = s.original};
    vfile *inputs[] = {open_probe(&original, NULL, NULL), open_blob(s.patch)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
    ck_assert_int_eq(original.bytes, 0);
    uint8_t bytes[4 * KIB];
    for (size_t round = 0; round < 2; round++) {
        original.bytes = 0;
        for (size_t at = 5; at < s.expected.size; at += STRETCH) {
            int64_t count = vfile_read_at(file, bytes, sizeof bytes, at);
            if (at / STRETCH == 1) {
                ck_assert_int_eq(count, VFILE_ERR_WRONG_ORIGINAL);
                check_error(vfile_last_error(file), VFILE_ERR_WRONG_ORIGINAL, "524288 to 1048575");
            } else {
                ck_assert(count > 0 && is_expected(&s, bytes, (size_t)count, at));
            }
        }
    }
    ck_assert_int_lt(original.bytes, STRETCH + 4 * sizeof bytes); /* the others are known by now */
    s.original.data[2 * STRETCH - 1] ^= 1;
    check_reads(file, &s, seed);
    vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    sample_free(&s);
}
END_TEST

/* Entries are swapped, repeated and overwritten. */
START_TEST(a_forged_index_gives_errors_and_no_wrong_bytes)
{
    uint64_t seed = 7;
    sample s = diffed_small_vfp_sample(seed, 20 * KIB);
    vfile *patch = open_blob(s.patch);
    vfp_frame frame;
    ck_assert_int_eq(vf_vfp_read_frame(&frame, patch, NULL), VFILE_OK);
    size_t size = (size_t)vf_vfp_index_size(&frame);
    size_t entry = (size_t)frame.start_width + frame.offset_width;
    vfile_close(patch);
    size_t failures = 0;
    for (size_t round = 0; round < 200; round++) {
        blob forged = blob_copy(s.patch);
        uint8_t *index = forged.data + frame.index_start;
        for (size_t i = 0; i <= round % 3; i++)
            memcpy(index + random_below(&seed, size / entry) * entry,
                   s.patch.data + frame.index_start + random_below(&seed, size / entry) * entry,
                   round % 2 ? entry : frame.start_width);
        vfile *file = open_patched(s.original, forged, NULL, NULL);
        for (size_t i = 0; i < 100; i++) {
            uint8_t bytes[300];
            size_t at = random_below(&seed, s.expected.size);
            int64_t count = vfile_read_at(file, bytes, sizeof bytes, at);
            failures += count < 0;
            REQUIRE(count < 0 ? count == VFILE_ERR_CORRUPT
                              : is_expected(&s, bytes, (size_t)count, at),
                    "round %zu", round);
        }
        vfile_close(file);
        blob_free(&forged);
    }
    ck_assert_int_gt(failures, 200);
    sample_free(&s);
}
END_TEST

START_TEST(a_first_read_takes_little_of_the_patch)
{
    sample s = diffed_small_vfp_sample(8, 2 * MIB);
    probe patch = {.content = s.patch};
    vfile *inputs[] = {open_blob(s.original), open_probe(&patch, NULL, NULL)};
    vfile *file = vfile_open_patched(inputs[0], inputs[1], NULL, NULL);
    uint8_t byte;
    ck_assert_int_eq(vfile_read_at(file, &byte, 1, s.expected.size / 3), 1);
    ck_assert(is_expected(&s, &byte, 1, s.expected.size / 3));
    ck_assert_int_gt(s.patch.size, 500 * KIB);
    ck_assert_int_lt(patch.bytes, 4 * KIB);
    vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    sample_free(&s);
}
END_TEST

START_TEST(a_long_fill_opens_under_any_size_limit)
{
    blob zeros = {0};
    blob_grow(&zeros, 40 * MIB);
    blob patch = make_patch(BYTES("a"), zeros, VFILE_DIFF_VFP, 0);
    vfile_options options = VFILE_OPTIONS_INIT;
    options.size_limit = 0;
    vfile *file = open_patched(BYTES("a"), patch, &options, NULL);
    ck_assert_int_eq(vfile_size(file), zeros.size);
    ck_assert_int_lt(patch.size, 2000);
    vfile_close(file);
    blob_free(&zeros), blob_free(&patch);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, xxh64_gives_its_known_values_in_any_pieces);
    tcase_add_test(tests, data_is_found_at_any_distance_in_bounded_memory);
    tcase_add_loop_test(tests, any_limits_give_the_right_bytes, 0, 12);
    tcase_add_test(tests, threads_do_not_change_the_patch);
    tcase_add_test(tests, deflate_is_read_on_every_budget);
    tcase_add_loop_test(tests, a_checked_read_fails_only_where_the_original_has_changed, 0,
                        BUDGETS);
    tcase_add_test(tests, a_forged_index_gives_errors_and_no_wrong_bytes);
    tcase_add_test(tests, a_first_read_takes_little_of_the_patch);
    tcase_add_test(tests, a_long_fill_opens_under_any_size_limit);
}
