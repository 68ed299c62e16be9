/* The part of Check that the unit tests use, for targets that have no Check. A test runs as soon
 * as it is added, and the first failure ends the program. */
#ifndef PORTS_CHECK_H
#define PORTS_CHECK_H

#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#ifdef __MINGW32__
#define CHECK_PRINTF gnu_printf /* "printf" would mean Microsoft's, which lacks %zu */
#else
#define CHECK_PRINTF printf
#endif

typedef struct TCase TCase;

#define START_TEST(name) static void name(int _i __attribute__((unused)))
#define END_TEST

__attribute__((noreturn, format(CHECK_PRINTF, 3, 4))) void check_fail(const char *file, int line,
                                                                      const char *format, ...);
void check_run(void (*test)(int), int first, int end);

#define ck_abort_msg(...) check_fail(__FILE__, __LINE__, __VA_ARGS__)
#define ck_assert_msg(condition, ...) ((condition) ? (void)0 : ck_abort_msg(__VA_ARGS__))
#define ck_assert(condition) ck_assert_msg(condition, "%s", #condition)
#define ck_assert_int_eq(a, b) ck_assert((long long)(a) == (long long)(b))
#define ck_assert_int_ne(a, b) ck_assert((long long)(a) != (long long)(b))
#define ck_assert_int_lt(a, b) ck_assert((long long)(a) < (long long)(b))
#define ck_assert_int_le(a, b) ck_assert((long long)(a) <= (long long)(b))
#define ck_assert_int_gt(a, b) ck_assert((long long)(a) > (long long)(b))
#define ck_assert_int_ge(a, b) ck_assert((long long)(a) >= (long long)(b))
#define ck_assert_uint_eq(a, b) ck_assert((uintmax_t)(a) == (uintmax_t)(b))
#define ck_assert_uint_ne(a, b) ck_assert((uintmax_t)(a) != (uintmax_t)(b))
#define ck_assert_uint_lt(a, b) ck_assert((uintmax_t)(a) < (uintmax_t)(b))
#define ck_assert_uint_le(a, b) ck_assert((uintmax_t)(a) <= (uintmax_t)(b))
#define ck_assert_uint_gt(a, b) ck_assert((uintmax_t)(a) > (uintmax_t)(b))
#define ck_assert_uint_ge(a, b) ck_assert((uintmax_t)(a) >= (uintmax_t)(b))
#define ck_assert_ptr_eq(a, b) ck_assert((const void *)(a) == (const void *)(b))
#define ck_assert_ptr_null(pointer) ck_assert((pointer) == NULL)
#define ck_assert_ptr_nonnull(pointer) ck_assert((pointer) != NULL)
#define ck_assert_mem_eq(a, b, size) ck_assert(memcmp(a, b, size) == 0)
#define ck_assert_str_eq(a, b) ck_assert(strcmp(a, b) == 0)

#define tcase_add_loop_test(tests, test, first, end) ((void)(tests), check_run(test, first, end))
#define tcase_add_test(tests, test) tcase_add_loop_test(tests, test, 0, 1)
/* Both run once, so add a fixture before its tests. */
#define tcase_add_unchecked_fixture(tests, set_up, tear_down)                                      \
    ((void)(tests), (set_up)(), (void)atexit(tear_down))

#endif
