/* Bare-metal firmware with 32 KiB of RAM. It reads a far larger patched file out of an original and
 * a patch in flash. To prove itself it compares every byte with a copy of the result, which a real
 * device would not have. */
#include "assets.h"

#include <stdio.h>
#include <string.h>
#include <vfile/vfile.h>

/* Enough for `diffr --format vfp2 --small`. docs/embedded.md has the other formats' needs. */
#ifndef HEAP_SIZE
#define HEAP_SIZE 1024
#endif
#ifndef STACK_SIZE
#define STACK_SIZE 512
#endif
#ifndef FLAGS
#define FLAGS 0
#endif

#define PAINT 0xA5U
#define PAINTED_STACK 4096

static vfile_error error;
static uint8_t buffer[509];
static size_t needed;

#ifdef NOT_MAPPED
/* Stands for the driver of a flash chip on a serial bus. */
static int64_t read_flash(void *start, void *out, size_t size, uint64_t offset)
{
    memcpy(out, (const uint8_t *)start + offset, size);
    return (int64_t)size;
}

static vfile *open_flash(const uint8_t *start, size_t size, const vfile_options *options)
{
    vfile_callbacks callbacks = {read_flash, NULL, (void *)start};
    return vfile_open_callbacks(&callbacks, size, options, &error);
}
#else
static vfile *open_flash(const uint8_t *start, size_t size, const vfile_options *options)
{
    return vfile_open_memory(start, size, options, &error);
}
#endif

__attribute__((noinline)) static vfile *open_asset(void)
{
    static uint8_t heap[HEAP_SIZE];
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    options.allocator = vfile_fixed_allocator(heap, sizeof heap);
    options.flags = FLAGS;

    vfile *original = open_flash(original_start, (size_t)(original_end - original_start), &options);
    vfile *patch = open_flash(patch_start, (size_t)(patch_end - patch_start), &options);
    if (vfile_memory_needed(patch, &needed, &error) != VFILE_OK || needed > sizeof heap)
        return NULL;
    return vfile_open_patched(original, patch, &options, &error);
}

/* Every read is a seek backwards, to an offset that lines up with nothing. */
static int matches_backwards(vfile *file)
{
    for (size_t end = (size_t)(result_end - result_start); end;) {
        size_t count = end < sizeof buffer ? end : sizeof buffer;
        end -= count;
        if (vfile_read_at(file, buffer, count, end) != (int64_t)count ||
            memcmp(buffer, result_start + end, count) != 0)
            return 0;
    }
    return vfile_size(file) == (uint64_t)(result_end - result_start);
}

__attribute__((noinline)) static vfile *open_and_check(void)
{
    vfile *file = open_asset();
    return file && matches_backwards(file) && vfile_verify(file, &error) == VFILE_OK ? file : NULL;
}

int main(void)
{
    volatile uint8_t *top;
#ifdef __riscv
    __asm__ volatile("mv %0, sp" : "=r"(top));
#else
    __asm__ volatile("mov %0, sp" : "=r"(top));
#endif
    for (int depth = 1; depth <= PAINTED_STACK; depth++)
        top[-depth] = PAINT;
    vfile *file = open_and_check();
    int stack = PAINTED_STACK;
    while (top[-stack] == PAINT)
        stack--;

    if (!file) {
        printf("failed, with a patch that needs %u bytes of heap: %s\n", (unsigned)needed,
               error.message);
        return 1;
    }
    printf("read and checked %lu bytes with %u bytes of heap and %d of stack\n",
           (unsigned long)vfile_size(file), (unsigned)needed, stack);
    return stack > STACK_SIZE;
}
