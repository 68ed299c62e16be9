/* What the VFP writer finds, and how small its patches are. Its limits are scaled down here, so
 * that this is what it does with files far larger than its memory. */
#include "diff/vfp/write_vfp.h"
#include "support/checks.h"

static const vf_vfp_limits tight = {512 * KIB, 300 * KIB};

static vfile_status try_diff(probe files[2], vfile_diff_options options, vf_vfp_limits limits,
                             blob *patch)
{
    vfile_sink sink = blob_sink(patch);
    vf_job job;
    ck_assert_int_eq(vf_job_start(&job, &sink, &options, NULL), VFILE_OK);
    job.original = open_probe(&files[0], NULL, NULL);
    job.result = open_probe(&files[1], NULL, NULL);
    vfile_status status = vf_write_vfp(&job, NULL, limits);
    vf_job_end(&job);
    vfile_close(job.original), vfile_close(job.result);
    return status;
}

/* Checks the patch, and returns its size. */
static size_t size_of_patch(const sample *s, uint32_t level, vf_vfp_limits limits)
{
    blob patch = {0};
    probe files[] = {{.content = s->original}, {.content = s->expected}};
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.level = level;
    ck_assert_int_eq(try_diff(files, options, limits, &patch), VFILE_OK);
    check_applies(s->original, patch, s->expected);
    size_t size = patch.size;
    blob_free(&patch);
    return size;
}

START_TEST(shuffled_records_are_found_beyond_the_window)
{
    enum {
        RECORDS = 5003, /* a prime for which cubing gives each record one place */
        RECORD = 128
    };
    uint64_t seed = 1;
    sample s = {0};
    size_t lead = (size_t)_i * 37;
    blob_add_random(&s.original, lead + (size_t)RECORDS * RECORD, &seed);
    for (size_t i = 0; i < RECORDS; i++)
        blob_add(&s.expected, s.original.data + lead + i * i % RECORDS * i % RECORDS * RECORD,
                 RECORD);
    ck_assert_uint_lt(size_of_patch(&s, 0, tight), (size_t)5 * RECORDS);
    sample_free(&s);
}
END_TEST

/* New content, with a repeat of its own, that comes again with edits several segments later. */
static sample recurring_sample(void)
{
    uint64_t seed = 2;
    sample s = {0};
    blob content = {0};
    blob_add_random(&s.original, MIB, &seed);
    blob_add_random(&content, 400 * KIB, &seed);
    memcpy(content.data + 150 * KIB, content.data + 10 * KIB, 20 * KIB);
    blob_add(&s.expected, content.data, content.size);
    blob_add(&s.expected, s.original.data, s.original.size);
    for (size_t at = 5000; at < content.size; at += 9000)
        content.data[at]++;
    blob_add(&s.expected, content.data, content.size);
    blob_free(&content);
    return s;
}

START_TEST(new_content_is_stored_once_across_segments)
{
    sample s = recurring_sample();
    ck_assert_uint_lt(size_of_patch(&s, 0, tight), 390 * KIB);
    sample_free(&s);
}
END_TEST

START_TEST(a_failure_to_read_the_result_again_is_reported)
{
    sample s = recurring_sample();
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.codec = VFILE_DIFF_CODEC_NONE;
    for (size_t call = 1;; call += 2) {
        blob patch = {0};
        probe files[] = {{.content = s.original}, {.content = s.expected, .fail_at = call}};
        vfile_status status = try_diff(files, options, tight, &patch);
        blob_free(&patch);
        ck_assert_int_eq(status, files[1].calls < call ? VFILE_OK : VFILE_ERR_IO);
        if (status == VFILE_OK)
            break;
    }
    sample_free(&s);
}
END_TEST

/* Pieces of all that went before, at any distance and with some bytes changed. */
START_TEST(copies_of_copies_give_the_right_bytes)
{
    uint64_t seed = (uint64_t)_i;
    sample s = {0};
    blob_add_random(&s.original, 20 * KIB, &seed);
    blob_add(&s.expected, s.original.data, s.original.size);
    while (s.expected.size < 500 * KIB) {
        size_t size = 1 + random_below(&seed, random_below(&seed, 2) ? 20 * KIB : 2 * KIB);
        size_t from = random_below(&seed, s.expected.size - size + 1);
        if (random_below(&seed, 4) == 0) {
            (_i % 2 ? blob_add_prose : blob_add_random)(&s.expected, size, &seed);
            continue;
        }
        uint8_t *copy = blob_grow(&s.expected, size);
        memcpy(copy, s.expected.data + from, size);
        for (size_t at = random_below(&seed, 400); at < size; at += 1 + random_below(&seed, 400))
            copy[at] = (uint8_t)(copy[at] + 1);
    }
    (void)size_of_patch(&s, 1, (vf_vfp_limits){MIB, 20 * KIB + random_below(&seed, 100 * KIB)});
    sample_free(&s);
}
END_TEST

START_TEST(the_highest_level_is_never_larger_than_the_usual)
{
    sample s = diffed_vfp_sample((uint64_t)_i, 40 * KIB);
    vf_vfp_limits limits =
        _i % 2 ? VF_VFP_LIMITS : (vf_vfp_limits){MIB, 12 * KIB}; /* holds no draft */
    ck_assert_uint_le(size_of_patch(&s, 9, limits), size_of_patch(&s, 0, limits));
    sample_free(&s);
}
END_TEST

START_TEST(only_blocks_of_text_are_large)
{
    uint64_t seed = 3;
    sample s = {0};
    bool is_text = _i == 0;
    (is_text ? blob_add_prose : blob_add_random)(&s.expected, 600 * KIB, &seed);
    for (size_t at = 0; _i == 1 && at < s.expected.size; at++) /* quiet sound of 8 bits */
        s.expected.data[at] = (uint8_t)(0x70 + s.expected.data[at] % 0x20);
    blob patch = make_patch(BYTES("x"), s.expected, VFILE_DIFF_VFP, 0);
    size_t largest =
        blob_le32(patch, patch.size - VFP_FOOTER_SIZE + VFP_AT_LARGEST_BLOCK) & 0xFFFFFF;
    ck_assert_uint_eq((largest + KIB / 2) / KIB, is_text && VFILE_WITH_ZSTD ? 255 : 64);
    check_applies(BYTES("x"), patch, s.expected);
    blob_free(&patch);
    sample_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, shuffled_records_are_found_beyond_the_window, 0, 2);
    tcase_add_test(tests, new_content_is_stored_once_across_segments);
    tcase_add_loop_test(tests, the_highest_level_is_never_larger_than_the_usual, 0, 8);
    tcase_add_loop_test(tests, only_blocks_of_text_are_large, 0, 3);
    tcase_add_test(tests, a_failure_to_read_the_result_again_is_reported);
    tcase_add_loop_test(tests, copies_of_copies_give_the_right_bytes, 0, 12);
}
