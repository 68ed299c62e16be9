/* What is promised to work in parallel. It means the most under ThreadSanitizer. */
/* Needs: the build machine. Exhaustive. */
#include "support/checks.h"

#include <dirent.h>
#include <pthread.h>
#include <unistd.h>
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
    shared s = {.sample = sample_kinds[_i].make(2, 150 * KIB), .fs = vfile_fs_create(NULL, NULL)};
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

static size_t count_threads(void)
{
    size_t count = 0;
    DIR *tasks = opendir("/proc/self/task");
    ck_assert_ptr_nonnull(tasks);
    for (const struct dirent *task; (task = readdir(tasks));)
        count += task->d_name[0] != '.';
    closedir(tasks);
    return count;
}

static vfile *open_with_threads(blob original, blob patch, counter *heap, size_t cache_bytes)
{
    vfile_options options = counted_options(heap, cache_bytes);
    options.flags = VFILE_USE_THREADS;
    vfile *file = open_patched(original, patch, &options, NULL);
    ck_assert_ptr_nonnull(file);
    return file;
}

static void check_start(vfile *file, const sample *s, size_t size)
{
    blob start = {0};
    ck_assert_int_eq(vfile_read_at(file, blob_grow(&start, size), size, 0), size);
    ck_assert(is_expected(s, start.data, size, 0));
    blob_free(&start);
}

START_TEST(threads_start_only_when_allowed)
{
    sample s = patr_sample(1, 4 * MIB, (patr_parts){.flags = 1});
    size_t before = count_threads();
    vfile *file = open_patched(s.original, s.patch, NULL, NULL);
    check_start(file, &s, 100);
    ck_assert_uint_eq(count_threads(), before);
    vfile_close(file);

    for (size_t i = 0; i < BUDGETS; i++) {
        counter heap = {0};
        file = open_with_threads(s.original, s.patch, &heap, budgets[i]);
        ck_assert_uint_eq(count_threads(), before); /* opening inflates nothing */
        check_start(file, &s, 100);
        ck_assert_int_eq(count_threads() > before,
                         budgets[i] > MIB && sysconf(_SC_NPROCESSORS_ONLN) > 1);
        vfile_close(file);
        ck_assert_uint_eq(heap.live, 0);
        ck_assert_uint_le(heap.peak, budgets[i] + 128 * KIB);
    }
    sample_free(&s);
}
END_TEST

START_TEST(a_reader_can_leave_its_threads_anywhere)
{
    static const patr_parts layouts[] = {{.flags = 2},
                                         {.flags = 3},
                                         {.flags = 0, .uses_zlib_header = true},
                                         {.flags = 2, .padding = 9}};
    sample s = patr_sample((uint64_t)_i, 2 * MIB, layouts[_i / 2]);
    size_t lengths[] = {1, 128 * KIB, MIB + 1, s.expected.size};
    for (size_t i = 0; i < COUNT(lengths); i++) {
        counter heap = {0};
        vfile *file = open_with_threads(s.original, s.patch, &heap, 8 * MIB);
        check_start(file, &s, lengths[i]);
        check_reads(file, &s, i);
        vfile_close(file);
        ck_assert_uint_eq(heap.live, 0);
        ck_assert_uint_le(heap.peak, 8 * MIB);
    }
    sample_free(&s);
}
END_TEST

/* The stream ends around the edge of a slot or a block, and in half the cases a byte too soon. */
START_TEST(threads_find_the_end_of_a_stream)
{
    static const size_t sizes[] = {MIB - 1, MIB, MIB + 1, MIB + 32 * KIB};
    bool is_short = _i % 2;
    uint64_t seed = 1;
    sample s = {.original = BYTES("original")};
    patr_parts parts = {0};
    blob_add_prose(&s.expected, sizes[_i / 2], &seed);
    parts.extra = blob_copy(s.expected);
    patr_add_triple(&parts, 0, (uint32_t)s.expected.size + is_short, 0);
    s.patch = patr_assemble(s.original, &parts);

    counter heap = {0};
    vfile *file = open_with_threads(s.original, s.patch, &heap, 8 * MIB);
    check_start(file, &s, s.expected.size);
    if (is_short) {
        ck_assert_int_lt(vfile_read_at(file, &(char){0}, 1, s.expected.size), 0);
        check_error(vfile_last_error(file), VFILE_ERR_CORRUPT, "extra stream ends early");
    }
    vfile_close(file);
    blob_free(&s.patch), blob_free(&s.expected);
}
END_TEST

START_TEST(threads_do_not_hide_damage)
{
    sample s = patr_sample(1, 2 * MIB, (patr_parts){.flags = 3});
    size_t places[] = {s.patch.size / 10, s.patch.size / 2, s.patch.size - 8};
    s.patch.data[places[_i]] ^= 0x10;
    counter heap = {0};
    vfile *file = open_with_threads(s.original, s.patch, &heap, 8 * MIB);
    for (int attempt = 0; attempt < 2; attempt++) {
        ck_assert_int_eq(read_through(file, NULL), VFILE_ERR_CORRUPT);
        check_error(vfile_last_error(file), VFILE_ERR_CORRUPT, "diff stream");
    }
    vfile_close(file);
    ck_assert_uint_eq(heap.live, 0);
    sample_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_test(tests, threads_start_only_when_allowed);
    tcase_add_loop_test(tests, a_reader_can_leave_its_threads_anywhere, 0, 8);
    tcase_add_loop_test(tests, threads_find_the_end_of_a_stream, 0, 8);
    tcase_add_loop_test(tests, threads_do_not_hide_damage, 0, 3);
    tcase_add_loop_test(tests, overlays_share_their_sources, 0, sample_kind_count);
}
