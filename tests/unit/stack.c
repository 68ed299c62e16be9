/* Measures the stack by painting a thread's own and seeing how much of the paint is gone. */
/* Needs: the build machine. */
#include "support/checks.h"

#include <pthread.h>

#define PAINT 0xA5

typedef struct journey {
    const sample *sample;
    const uint8_t *top;
    uint8_t bytes[5000];
    bool is_right;
} journey;

static void *travel(void *context)
{
    static uint8_t heap[200 * KIB];
    static vfile_error error;
    static vfile_options options = VFILE_OPTIONS_INIT;
    journey *j = context;
    const sample *s = j->sample;
    j->top = __builtin_frame_address(0);
    options.cache_bytes = 0;
    options.allocator = vfile_fixed_allocator(heap, sizeof heap);
    vfile *file = vfile_open_patched(vfile_open("original", &options, &error),
                                     vfile_open("patch", &options, &error), &options, &error);
    j->is_right = file != NULL;
    for (size_t part = 4; file && part--;) {
        size_t offset = (s->expected.size - sizeof j->bytes) / 3 * part;
        j->is_right &= vfile_read_at(file, j->bytes, sizeof j->bytes, offset) > 0 &&
                       is_expected(s, j->bytes, sizeof j->bytes, offset);
    }
    j->is_right &= vfile_verify(file, &error) == VFILE_OK;
    return NULL;
}

static size_t stack_used(const sample *s, bool should_work)
{
    static _Alignas(4096) uint8_t stack[256 * KIB];
    static journey j;
    blob_save(s->original, "original");
    blob_save(s->patch, "patch");
    j = (journey){.sample = s};
    travel(&j); /* binding a shared library's functions takes stack of its own, once */
    memset(stack, PAINT, sizeof stack);
    pthread_t thread;
    pthread_attr_t attributes;
    ck_assert(pthread_attr_init(&attributes) == 0 &&
              pthread_attr_setstack(&attributes, stack, sizeof stack) == 0);
    ck_assert(pthread_create(&thread, &attributes, travel, &j) == 0 &&
              pthread_join(thread, NULL) == 0);
    ck_assert(j.is_right == should_work);
    const uint8_t *lowest = stack;
    while (*lowest == PAINT)
        lowest++;
    printf("stack: %u bytes\n", (unsigned)(j.top - lowest));
    return (size_t)(j.top - lowest);
}

START_TEST(opening_reading_and_failing_take_at_most_2_kib)
{
    sample s = patr_sample(1, 300 * KIB, (patr_parts){.flags = 2});
    if (_i) {
        blob_free(&s.patch);
        s.patch =
            make_patch(s.original, s.expected, VFILE_DIFF_PATR, _i == 1 ? VFILE_DIFF_SMALL : 0);
    }
    enter_scratch_folder();
    ck_assert_int_le(stack_used(&s, true), 2 * KIB);
    s.patch.data[s.patch.size / 2] ^= 1;
    ck_assert_int_le(stack_used(&s, false), 2 * KIB);
    s.original.data[0] ^= 1;
    ck_assert_int_le(stack_used(&s, false), 2 * KIB);
    sample_free(&s);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, opening_reading_and_failing_take_at_most_2_kib, 0, 3);
}
