/* The budgets of docs/embedded.md. They count the overlay and both its sources. */
#include "support/checks.h"

#include <zlib.h>

/* zlib-ng 2.2 takes 42 KiB for a stream, whatever its window. We must add no second window. */
static size_t allowed(size_t budget, size_t streams)
{
#if defined(ZLIBNG_VERNUM) && ZLIBNG_VERNUM >= 0x02020000
    (void)budget;
    return (4 + 43 * streams) * KIB;
#else
    (void)streams;
    return budget;
#endif
}

/* Returns the peak, having checked that only opening allocates. */
static size_t least_memory(const sample *s)
{
    counter heap = {0};
    vfile_options options = counted_options(&heap, 0);
    probe probes[] = {{.content = s->original}, {.content = s->patch}};
    vfile *inputs[] = {open_probe(&probes[0], &options, NULL),
                       open_probe(&probes[1], &options, NULL)};
    size_t stated;
    ck_assert_int_eq(vfile_memory_needed(inputs[1], &stated, NULL), VFILE_OK);
    ck_assert_int_eq(heap.calls, 2);
    vfile *file = vfile_open_patched(inputs[0], inputs[1], &options, NULL);
    size_t calls = heap.calls;
    check_reads(file, s, 1);
    ck_assert_int_eq(vfile_verify(file, NULL), VFILE_OK);
    ck_assert_int_eq(heap.calls, calls);
    vfile_close(inputs[0]), vfile_close(inputs[1]), vfile_close(file);
    ck_assert(heap.peak <= stated && stated <= heap.peak + 512);
    printf("least memory for %u bytes: %u\n", (unsigned)s->expected.size, (unsigned)heap.peak);
    return stated;
}

START_TEST(stock_patches_keep_to_their_budgets)
{
    static const struct {
        uint32_t flags;
        size_t size, budget;
    } cases[] = {{2, MIB, 128 * KIB}, {1, MIB, 46 * KIB}, {2, 900, 34 * KIB}, {1, 900, 12 * KIB}};
    for (uint64_t seed = 0; seed < 4; seed++) {
        sample s = patr_sample(seed, cases[_i].size, (patr_parts){.flags = cases[_i].flags});
        ck_assert_int_le(least_memory(&s), allowed(cases[_i].budget, cases[_i].flags == 2 ? 3 : 1));
        sample_free(&s);
    }
}
END_TEST

START_TEST(a_small_patch_keeps_to_12_kib)
{
    uint64_t seed = 1;
    sample s = {0};
    blob_add_prose(&s.original, _i ? 4 * MIB : 100 * KIB, &seed);
    s.expected = edit_randomly(s.original, 300, &seed);
    s.patch = make_patch(s.original, s.expected, VFILE_DIFF_PATR, VFILE_DIFF_SMALL);
    ck_assert_int_le(least_memory(&s), allowed(12 * KIB, 1));
    sample_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, stock_patches_keep_to_their_budgets, 0, 4);
    tcase_add_loop_test(tests, a_small_patch_keeps_to_12_kib, 0, 2);
}
