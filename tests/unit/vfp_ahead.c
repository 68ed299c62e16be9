/* What a VFP reader does ahead of the reads: decoding and summing on threads, and batches. */
/* Needs: POSIX. */
#include "platform/thread.h"
#include "support/checks.h"

#include <pthread.h>

#define SIZE (4 * MIB)
#define CHUNK (64 * KIB)
#define RECORD ((size_t)128)

static sample dense;
static pthread_t reader;
static counter heap;

/* Some thirty blocks of words and literals, over eight stretches. */
static void make_dense(void)
{
    uint64_t seed = 1;
    blob_add_random(&dense.original, SIZE, &seed);
    for (size_t at = 0; at < SIZE; at += 4 * KIB) {
        blob_add(&dense.expected, dense.original.data + at, 4 * KIB);
        for (size_t field = dense.expected.size - 4 * KIB + 1; field + 4 < dense.expected.size;
             field += 24)
            blob_set_le(&dense.expected, field, blob_le32(dense.expected, field) + 0x01FFFF81, 4);
        blob_add_prose(&dense.expected, 1500, &seed);
    }
    dense.patch = make_patch(dense.original, dense.expected, VFILE_DIFF_VFP, 0);
}

static void free_dense(void)
{
    sample_free(&dense);
}

static void *allocate_on_reader(void *context, size_t size)
{
    REQUIRE(pthread_equal(pthread_self(), reader), "another thread allocated");
    return counting_allocator(context).allocate(context, size);
}

static int64_t read_on_reader(void *context, void *out, size_t size, uint64_t offset)
{
    REQUIRE(pthread_equal(pthread_self(), reader), "another thread called a callback");
    memcpy(out, ((const blob *)context)->data + offset, size);
    return (int64_t)size;
}

static vfile *open_on_reader(blob *b)
{
    return vfile_open_callbacks(&(vfile_callbacks){read_on_reader, NULL, b}, b->size, NULL, NULL);
}

/* Takes over `original`. */
static vfile *open_dense(vfile *original, uint32_t flags, size_t cache_bytes)
{
    reader = pthread_self();
    heap = (counter){0};
    vfile_options options = counted_options(&heap, cache_bytes);
    options.allocator.allocate = allocate_on_reader;
    options.flags = VFILE_CHECK_READS | flags;
    vfile *patch = open_on_reader(&dense.patch);
    vfile *file = vfile_open_patched(original, patch, &options, NULL);
    ck_assert_ptr_nonnull(file);
    vfile_close(original);
    vfile_close(patch);
    return file;
}

static vfile *open_saved(void)
{
    enter_scratch_folder();
    blob_save(dense.original, "original");
    return vfile_open("original", NULL, NULL);
}

/* Returns where the first read fails, or the size. */
static size_t read_from(vfile *file, size_t offset, size_t end)
{
    static uint8_t got[CHUNK];
    for (int64_t count; offset < end; offset += (size_t)count) {
        if ((count = vfile_read_at(file, got, CHUNK - 1, offset)) < 0)
            break;
        REQUIRE(is_expected(&dense, got, (size_t)count, offset), "wrong bytes at %zu", offset);
    }
    return offset;
}

static size_t read_all(vfile *file)
{
    return read_from(file, 0, dense.expected.size);
}

START_TEST(threads_change_no_byte_and_call_nothing_of_the_callers)
{
    size_t peaks[2];
    for (uint32_t threads = 0; threads < 2; threads++) {
        reader = pthread_self();
        vfile *original = _i == 0   ? open_saved()
                          : _i == 1 ? open_blob(dense.original)
                                    : open_on_reader(&dense.original);
        vfile *file = open_dense(original, threads * VFILE_USE_THREADS, 8 * MIB);
        ck_assert_uint_eq(read_all(file), dense.expected.size);
        peaks[threads] = heap.peak;
        for (size_t part = 3; part--;) /* each jump ends the threads, and the reads start others */
            ck_assert_uint_ge(read_from(file, part * MIB, (part + 1) * MIB), (part + 1) * MIB);
        vfile_close(file);
        ck_assert_uint_le(heap.peak, 9 * MIB);
        ck_assert_uint_eq(heap.live, 0);
    }
    /* Only the threads' slots take that much. */
    ck_assert((peaks[1] > peaks[0] + MIB) == (VFILE_WITH_THREADS && vf_processor_count() > 1));
}
END_TEST

START_TEST(damage_is_met_by_the_same_read_with_the_same_words)
{
    blob *damaged = _i ? &dense.patch : &dense.original;
    size_t stops[2];
    vfile_error errors[2];
    damaged->data[damaged->size / 4 * 3] ^= 1;
    for (uint32_t threads = 0; threads < 2; threads++) {
        vfile *file = open_dense(open_saved(), threads * VFILE_USE_THREADS, 8 * MIB);
        stops[threads] = read_all(file);
        errors[threads] = *vfile_last_error(file);
        ck_assert_uint_eq(read_from(file, dense.expected.size - CHUNK, dense.expected.size),
                          dense.expected.size);
        vfile_close(file);
    }
    damaged->data[damaged->size / 4 * 3] ^= 1;
    ck_assert_int_eq(errors[0].status, _i ? VFILE_ERR_CORRUPT : VFILE_ERR_WRONG_ORIGINAL);
    ck_assert_uint_eq(stops[0], stops[1]);
    ck_assert_str_eq(errors[0].message, errors[1].message);
}
END_TEST

START_TEST(a_stretch_that_was_summed_ahead_is_checked_again_once_written)
{
    vfile *file = open_dense(open_saved(), VFILE_USE_THREADS, 8 * MIB);
    size_t offset = read_from(file, 0, 2 * MIB);
    FILE *stream = fopen("original", "r+b");
    ck_assert(fseek(stream, 3 * MIB, SEEK_SET) == 0 && fputs("changed", stream) >= 0 &&
              fseek(stream, 0, SEEK_END) == 0 && fputc(0, stream) == 0 && fclose(stream) == 0);
    ck_assert_uint_lt(read_from(file, offset, dense.expected.size), dense.expected.size);
    ck_assert_int_eq(vfile_last_error(file)->status, VFILE_ERR_WRONG_ORIGINAL);
    vfile_close(file);
}
END_TEST

START_TEST(memory_that_is_refused_only_keeps_the_threads_from_starting)
{
    for (size_t call = 1, made = SIZE_MAX; call <= made; call++) {
        vfile *file = open_dense(open_blob(dense.original), VFILE_USE_THREADS, 8 * MIB);
        size_t opening = heap.calls;
        heap.fail_at = opening + call;
        ck_assert_uint_ge(read_from(file, 0, MIB), MIB);
        made = heap.calls - opening;
        vfile_close(file);
        ck_assert_uint_eq(heap.live, 0);
    }
}
END_TEST

static blob shuffled(blob old, uint64_t *seed)
{
    blob result = blob_copy(old);
    for (size_t i = old.size / RECORD; i > 1; i--) {
        uint8_t held[RECORD];
        uint8_t *other = result.data + random_below(seed, i) * RECORD;
        memcpy(held, other, RECORD);
        memmove(other, result.data + (i - 1) * RECORD, RECORD);
        memcpy(result.data + (i - 1) * RECORD, held, RECORD);
    }
    return result;
}

/* The lower patch has no cache, so it is read again for each sweep over its blocks. */
START_TEST(scattered_copies_of_another_patch_are_made_in_batches)
{
    uint64_t seed = 1;
    blob middle = shuffled(dense.original, &seed);
    blob last = shuffled(middle, &seed);
    probe lower = {.content = make_patch(dense.original, middle, VFILE_DIFF_VFP, 0)};
    blob upper = make_patch(middle, last, VFILE_DIFF_VFP, 0);
    vfile_options least = VFILE_OPTIONS_INIT;
    least.cache_bytes = 0;
    vfile *files[5] = {open_blob(dense.original), open_probe(&lower, NULL, NULL), open_blob(upper)};
    files[3] = vfile_open_patched(files[0], files[1], &least, NULL);
    files[4] = vfile_open_patched(files[3], files[2], NULL, NULL);
    lower.fail_at = _i ? lower.calls + 30 : 0; /* in a batch, which is only a guess */
    for (size_t offset = 0; offset < SIZE; offset += CHUNK) {
        static uint8_t got[CHUNK];
        REQUIRE(vfile_read(files[4], got, CHUNK) == CHUNK &&
                    memcmp(got, last.data + offset, CHUNK) == 0,
                "wrong bytes at %zu", offset);
    }
    ck_assert_uint_gt(lower.calls, lower.fail_at);
    ck_assert_uint_le(lower.bytes, SIZE / CHUNK / 4 * lower.content.size);
    for (size_t i = 0; i < COUNT(files); i++)
        vfile_close(files[i]);
    blob_free(&middle), blob_free(&last), blob_free(&lower.content), blob_free(&upper);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_unchecked_fixture(tests, make_dense, free_dense);
    tcase_add_loop_test(tests, threads_change_no_byte_and_call_nothing_of_the_callers, 0, 3);
    tcase_add_loop_test(tests, damage_is_met_by_the_same_read_with_the_same_words, 0, 2);
    tcase_add_test(tests, a_stretch_that_was_summed_ahead_is_checked_again_once_written);
    tcase_add_test(tests, memory_that_is_refused_only_keeps_the_threads_from_starting);
    tcase_add_loop_test(tests, scattered_copies_of_another_patch_are_made_in_batches, 0, 2);
}
