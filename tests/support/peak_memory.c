/* Preloaded into a program, writes its peak heap and peak RSS, in bytes, to the file named by
 * PEAK_MEMORY_FILE. It needs glibc. */
#include <malloc.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name) */
void *__libc_malloc(size_t size);
void *__libc_calloc(size_t count, size_t size);
void *__libc_realloc(void *block, size_t size);
void __libc_free(void *block);

static atomic_long live;
static atomic_long peak;

static void *counted(void *block)
{
    long size = (long)malloc_usable_size(block);
    long now = atomic_fetch_add(&live, size) + size;
    for (long seen = atomic_load(&peak);
         now > seen && !atomic_compare_exchange_weak(&peak, &seen, now);)
        ;
    return block;
}

void *malloc(size_t size)
{
    return counted(__libc_malloc(size));
}

void *calloc(size_t count, size_t size)
{
    return counted(__libc_calloc(count, size));
}

void *realloc(void *block, size_t size)
{
    live -= (long)malloc_usable_size(block);
    return counted(__libc_realloc(block, size));
}

void free(void *block)
{
    live -= (long)malloc_usable_size(block);
    __libc_free(block);
}
/* NOLINTEND(bugprone-reserved-identifier,readability-inconsistent-declaration-parameter-name) */

__attribute__((destructor)) static void report(void)
{
    const char *path = getenv("PEAK_MEMORY_FILE");
    long heap = atomic_load(&peak);
    long rss_kib = 0;
    char line[256];
    FILE *status = fopen("/proc/self/status", "r");
    while (status && fgets(line, sizeof line, status))
        if (strncmp(line, "VmHWM:", 6) == 0)
            rss_kib = strtol(line + 6, NULL, 10);
    if (status)
        fclose(status);
    FILE *out = path ? fopen(path, "w") : NULL;
    if (out) {
        fprintf(out, "%ld %ld\n", heap, rss_kib * 1024);
        fclose(out);
    }
}
