#define _GNU_SOURCE
#define _DARWIN_C_SOURCE /* NOLINT(bugprone-reserved-identifier): for _SC_NPROCESSORS_ONLN */

#include "patchr/folder_job.h"

#if TOOLS_WITH_THREADS

#include <pthread.h>
#include <unistd.h>

#define STACK_SIZE (1U << 20) /* musl's default is too small for a long chain of updates */

typedef struct errand {
    void (*work)(void *context);
    void *context;
    long threads; /* this one and those that it is to start */
} errand;

static void *run(void *context)
{
    const errand *own = context;
    errand next = {own->work, own->context, own->threads - 1};
    pthread_t thread;
    pthread_attr_t attributes;
    bool has_started = false;
    if (next.threads > 0 && pthread_attr_init(&attributes) == 0) {
        (void)pthread_attr_setstacksize(&attributes, STACK_SIZE);
        has_started = pthread_create(&thread, &attributes, run, &next) == 0;
        (void)pthread_attr_destroy(&attributes);
    }
    own->work(own->context);
    if (has_started)
        (void)pthread_join(thread, NULL);
    return NULL;
}

void run_on_threads(void (*work)(void *context), void *context, unsigned most)
{
    long cores = sysconf(_SC_NPROCESSORS_ONLN);
    (void)run(&(errand){work, context, cores < (long)most ? cores : (long)most});
}

#else

void run_on_threads(void (*work)(void *context), void *context, unsigned most)
{
    (void)most;
    work(context);
}

#endif
