/* Scattered copies of a file, served with few reads. */
#include "overlay/gather.h"
#include "support/checks.h"

START_TEST(every_copy_arrives_within_the_budget)
{
    uint64_t seed = 1;
    probe source = {0};
    blob_add_random(&source.content, MIB, &seed);
    vfile *file = open_probe(&source, NULL, NULL);
    counter heap = {0};
    vfile_allocator allocator = counting_allocator(&heap);
    size_t left = budgets[_i];
    vf_gather gather = vf_gather_start(file, &allocator, VF_USUAL_COPIES, &left);
    blob got = {0};
    blob_grow(&got, 8 * MIB);
    for (size_t count = 1; count < 5000; count = count * 2 + 1) {
        blob expected = {0};
        for (size_t i = 0; i < count; i++) {
            size_t size = random_size(&seed, i % 100 ? 300 : 70 * KIB);
            size_t offset = random_below(&seed, MIB - size + 1);
            REQUIRE(vf_gather_add(&gather, got.data + expected.size, size, offset, NULL) ==
                        VFILE_OK,
                    "a copy failed");
            blob_add(&expected, source.content.data + offset, size);
        }
        ck_assert_int_eq(vf_gather_flush(&gather, NULL), VFILE_OK);
        ck_assert(expected.size == 0 || memcmp(got.data, expected.data, expected.size) == 0);
        blob_free(&expected);
    }
    vf_gather_free(&gather);
    ck_assert_uint_le(heap.peak, budgets[_i] - left);
    ck_assert_uint_eq(heap.live, 0);
    vfile_close(file);
    blob_free(&got), blob_free(&source.content);
}
END_TEST

START_TEST(neighbours_share_a_read_and_survive_its_failure)
{
    static const size_t offsets[] = {3000, 500000, 100, 2000, 104};
    uint64_t seed = 1;
    probe source = {.fail_at = _i == 3 ? 1 : (size_t)_i};
    blob_add_random(&source.content, MIB, &seed);
    vfile *file = open_probe(&source, NULL, NULL);
    vf_gather gather = vf_gather_start(file, &file->allocator, VF_USUAL_COPIES, &(size_t){8 * MIB});
    uint8_t got[COUNT(offsets)][8];
    for (size_t i = 0; i < COUNT(offsets); i++)
        ck_assert_int_eq(vf_gather_add(&gather, got[i], 8, offsets[i], NULL), VFILE_OK);
    /* The last is a guess, which is not tried again. */
    vfile_error error;
    ck_assert_int_eq(vf_gather_flush(&gather, _i == 3 ? NULL : &error),
                     _i >= 2 ? VFILE_ERR_IO : VFILE_OK);
    ck_assert_uint_eq(source.calls, _i == 1 ? 1 + COUNT(offsets) : _i == 3 ? 1 : 2);
    for (size_t i = 0; _i < 2 && i < COUNT(offsets); i++)
        ck_assert(memcmp(got[i], source.content.data + offsets[i], 8) == 0);

    /* A failure leaves nothing waiting, whose destination may be gone. */
    size_t calls = source.calls;
    ck_assert_int_eq(vf_gather_add(&gather, got[0], 8, 0, NULL), VFILE_OK);
    ck_assert_int_eq(vf_gather_add(&gather, got[1], 8, MIB - 7, NULL), VFILE_ERR_CORRUPT);
    ck_assert_int_eq(vf_gather_flush(&gather, NULL), VFILE_OK);
    ck_assert_uint_eq(source.calls, calls);
    vf_gather_free(&gather);
    vfile_close(file);
    blob_free(&source.content);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, every_copy_arrives_within_the_budget, 0, BUDGETS);
    tcase_add_loop_test(tests, neighbours_share_a_read_and_survive_its_failure, 0, 4);
}
