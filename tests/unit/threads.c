/* What is promised to work in parallel. It means the most under ThreadSanitizer. */
#include "support/checks.h"

#include <pthread.h>
#include <vfile/fs.h>

typedef struct shared {
    sample sample;
    vfile *original, *patch;
    vfile_fs *fs;
} shared;

static void *read_own_overlay(void *context)
{
    const shared *s = context;
    for (uint64_t round = 0; round < 3; round++) {
        vfile *file = round ? vfile_open_patched(s->original, s->patch, NULL, NULL)
                            : vfile_fs_open(s->fs, "a", NULL, NULL);
        check_reads(file, &s->sample, round);
        REQUIRE(s->sample.padded_size || vfile_verify(file, NULL) == VFILE_OK, "verifying failed");
        vfile_close(file);
    }
    return NULL;
}

START_TEST(overlays_share_their_sources)
{
    shared s = {.sample = sample_kinds[_i].make(1, 150 * KIB), .fs = vfile_fs_create(NULL, NULL)};
    archived members[] = {{"a", s.sample.original, true}, {"a.patchr", s.sample.patch, false}};
    blob zip = zip_build(members, COUNT(members), 0);
    enter_scratch_folder();
    blob_save(s.sample.original, "original");
    blob_save(zip, "zip");
    s.original = vfile_open("original", NULL, NULL);
    s.patch = open_blob(s.sample.patch);
    ck_assert_int_eq(vfile_fs_add(s.fs, "zip", NULL), VFILE_OK);

    pthread_t threads[4];
    for (size_t i = 0; i < COUNT(threads); i++)
        ck_assert_int_eq(pthread_create(&threads[i], NULL, read_own_overlay, &s), 0);
    for (size_t i = 0; i < COUNT(threads); i++)
        ck_assert_int_eq(pthread_join(threads[i], NULL), 0);
    vfile_close(s.original), vfile_close(s.patch);
    vfile_fs_close(s.fs);
    blob_free(&zip);
    sample_free(&s.sample);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, overlays_share_their_sources, 0, SAMPLE_KINDS);
}
