/* Against the original tools, from Debian's scummvm-tools. */
/* Needs: the build machine. */
#include "support/checks.h"

#include <stdlib.h>

static const size_t sizes[] = {0, 1, 4999, 5000, 5001, 200000};

static sample save_random_pair(uint64_t seed, size_t size)
{
    sample s = {0};
    blob_grow(&s.original, 0);
    blob_add_prose(&s.original, size, &seed);
    s.expected = edit_randomly(s.original, 1 + random_size(&seed, 100), &seed);
    blob_save(s.original, "old");
    blob_save(s.expected, "new");
    return s;
}

START_TEST(grim_diffr_s_patches_apply)
{
    /* Its -m is broken, and a second -n does what -m should. */
    static const char *const commands[] = {"grim_diffr old new patch",
                                           "grim_diffr -n old new patch",
                                           "grim_diffr -n -n old new patch"};
    enter_scratch_folder();
    for (size_t i = 0; i < 2 * COUNT(sizes); i++) {
        sample s = save_random_pair(i, sizes[i / 2]);
        if (i == 4) {
            s.expected.size = 0;
            blob_save(s.expected, "new");
        }
        ck_assert_int_eq(system(commands[_i]), 0);
        s.patch = blob_load("patch");
        ck_assert_int_eq(blob_le32(s.patch, 8), _i == 0 ? 2 : _i - 1);
        check_sample(&s, i);
        sample_free(&s);
    }
}
END_TEST

START_TEST(grim_patchr_applies_our_patches)
{
    enter_scratch_folder();
    for (size_t i = 0; i < 2 * COUNT(sizes); i++) {
        sample s = save_random_pair(i + 100 * (size_t)_i, sizes[i / 2]);
        s.patch = make_patch(s.original, s.expected, VFILE_DIFF_PATR, (uint32_t)_i);
        blob_save(s.patch, "patch");
        ck_assert_int_eq(system("grim_patchr old out patch && cmp out new"), 0);
        check_sample(&s, i);
        sample_free(&s);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    if (system("command -v grim_diffr >/dev/null") != 0)
        skip_all("grim_diffr is not on the PATH");
    tcase_add_loop_test(tests, grim_diffr_s_patches_apply, 0, 3);
    tcase_add_loop_test(tests, grim_patchr_applies_our_patches, 0, VFILE_DIFF_SMALL + 1);
}
