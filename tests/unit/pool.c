/* The thread pool and the helper thread. Threads. */
#include "platform/pool.h"
#include "platform/worker.h"
#include "support/checks.h"

#define TASKS 1000
#define SLOTS 4

typedef struct tally {
    size_t failing;
    unsigned runs[TASKS];
    size_t by_thread[VF_MOST_THREADS]; /* unlocked: a shared number would lose counts */
} tally;

static bool count_task(void *context, size_t index, size_t thread)
{
    tally *t = context;
    t->runs[index]++;
    t->by_thread[thread]++;
    return index != t->failing;
}

START_TEST(the_pool_does_each_task_once)
{
    static const size_t thread_counts[] = {0, 1, 3, 1000};
    size_t threads = thread_counts[_i];
    tally t = {.failing = TASKS};
    ck_assert(vf_pool_run(threads, 0, count_task, &t));
    ck_assert(vf_pool_run(threads, TASKS, count_task, &t));
    size_t total = 0;
    for (size_t i = 0; i < vf_pool_size(threads); i++)
        total += t.by_thread[i];
    ck_assert_uint_eq(total, TASKS);
    for (size_t i = 0; i < TASKS; i++)
        ck_assert_uint_eq(t.runs[i], 1);
}
END_TEST

START_TEST(a_failed_task_stops_the_pool)
{
    tally t = {.failing = 10};
    ck_assert(!vf_pool_run(1, TASKS, count_task, &t));
    ck_assert_uint_eq(t.by_thread[0], 11);
    ck_assert(!vf_pool_run(4, TASKS, count_task, &t));
}
END_TEST

static bool square(void *context, uint64_t number)
{
    uint64_t *slots = context;
    slots[number % SLOTS] = number * number;
    return number < TASKS;
}

START_TEST(a_worker_keeps_to_its_slots_until_it_fails)
{
    uint64_t slots[SLOTS];
    vf_worker worker = {0};
    vf_worker_stop(&worker);
    for (uint64_t count = 1; count <= TASKS; count *= 10) {
        ck_assert_int_eq(vf_worker_start(&worker, square, slots), VFILE_WITH_THREADS);
        for (uint64_t n = 0; worker.is_running && n < count; n++) {
            vf_worker_allow(&worker, n + SLOTS);
            ck_assert(vf_worker_wait(&worker, n + 1));
            ck_assert_uint_eq(slots[n % SLOTS], n * n);
        }
        if (worker.is_running && count == TASKS) {
            ck_assert(!vf_worker_wait(&worker, TASKS + 1));
            ck_assert_uint_eq(vf_worker_done(&worker), TASKS);
        }
        vf_worker_stop(&worker);
        ck_assert(!worker.is_running);
    }
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_loop_test(tests, the_pool_does_each_task_once, 0, 4);
    tcase_add_test(tests, a_failed_task_stops_the_pool);
    tcase_add_test(tests, a_worker_keeps_to_its_slots_until_it_fails);
}
