#define _GNU_SOURCE
#define _DARWIN_C_SOURCE /* NOLINT(bugprone-reserved-identifier): for _SC_NPROCESSORS_ONLN */

#include "common/write_behind.h"

#if TOOLS_WITH_THREADS

#include <errno.h>
#include <pthread.h>
#include <string.h>
#include <time.h>
#include <unistd.h>

#define SLOTS 4
#define SLOT_SIZE ((size_t)256 << 10)

static char slots[SLOTS][SLOT_SIZE];
static size_t filling; /* the bytes in the slot after the queued ones */
static int target;
static pthread_t thread;

static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER; /* for these four */
static pthread_cond_t changed = PTHREAD_COND_INITIALIZER;
static size_t queued, written; /* slots, since the start */
static bool is_ending;
static int failure;

/* Returns 0 or an errno. */
static int write_all(const char *bytes, size_t size)
{
    for (size_t done = 0; done < size;) {
        ssize_t count = write(target, bytes + done, size - done);
        if (count < 0 && errno != EINTR)
            return errno;
        done += count > 0 ? (size_t)count : 0;
    }
    return 0;
}

static void *drain(void *unused)
{
    (void)pthread_mutex_lock(&lock);
    while (!failure && (written < queued || !is_ending)) {
        if (written == queued) {
            (void)pthread_cond_wait(&changed, &lock);
            continue;
        }
        (void)pthread_mutex_unlock(&lock);
        int result = write_all(slots[written % SLOTS], SLOT_SIZE);
        (void)pthread_mutex_lock(&lock);
        failure = result;
        written++;
        (void)pthread_cond_signal(&changed);
    }
    (void)pthread_mutex_unlock(&lock);
    return unused;
}

static double seconds_on(clockid_t clock)
{
    struct timespec used = {0};
    (void)clock_gettime(clock, &used);
    return (double)used.tv_sec + (double)used.tv_nsec / 1e9;
}

/* On two processors, one more thread only gets in the way of those that make the bytes. */
static bool has_spare_processor(void)
{
    long processors = sysconf(_SC_NPROCESSORS_ONLN);
    double ours = seconds_on(CLOCK_THREAD_CPUTIME_ID);
    double others = seconds_on(CLOCK_PROCESS_CPUTIME_ID) - ours;
    return processors > 2 || (processors == 2 && others < ours / 16);
}

bool write_behind_start(int descriptor)
{
    target = descriptor;
    filling = queued = written = 0;
    failure = 0;
    is_ending = false;
    return has_spare_processor() && pthread_create(&thread, NULL, drain, NULL) == 0;
}

/* Returns once the next slot is free. */
static bool queue_slot(void)
{
    (void)pthread_mutex_lock(&lock);
    queued++;
    (void)pthread_cond_signal(&changed);
    while (!failure && queued - written == SLOTS)
        (void)pthread_cond_wait(&changed, &lock);
    int result = failure;
    (void)pthread_mutex_unlock(&lock);
    filling = 0;
    errno = result;
    return result == 0;
}

bool write_behind_add(const void *data, size_t size)
{
    for (size_t done = 0, count; done < size; done += count) {
        count = size - done < SLOT_SIZE - filling ? size - done : SLOT_SIZE - filling;
        memcpy(slots[queued % SLOTS] + filling, (const char *)data + done, count);
        filling += count;
        if (filling == SLOT_SIZE && !queue_slot())
            return false;
    }
    return true;
}

bool write_behind_finish(void)
{
    (void)pthread_mutex_lock(&lock);
    is_ending = true;
    (void)pthread_cond_signal(&changed);
    (void)pthread_mutex_unlock(&lock);
    (void)pthread_join(thread, NULL);
    errno = failure ? failure : write_all(slots[queued % SLOTS], filling);
    return errno == 0;
}

#endif
