/* Counts the instructions that reading takes on a Cortex-M4, with the firmware example's assets.
 * Under `qemu-system-arm -icount shift=0` an instruction takes 1 ns, which SysTick can count. */
#include "assets.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <vfile/vfile.h>

#define SYSTICK ((volatile uint32_t *)0xE000E010) /* control, reload and current value */
#define TICK_MASK 0xFFFFFFU
#define NANOSECONDS_PER_TICK 40 /* the board runs at 25 MHz */
#define SEEKS 500

static uint64_t ticks;

static vfile *open_image(uint32_t flags)
{
    static uint8_t heap[2048];
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    options.allocator = vfile_fixed_allocator(heap, sizeof heap);
    options.flags = flags;
    ticks = 0;
    return vfile_open_patched(
        vfile_open_memory(original_start, (size_t)(original_end - original_start), &options, NULL),
        vfile_open_memory(patch_start, (size_t)(patch_end - patch_start), &options, NULL), &options,
        NULL);
}

/* Returns the ticks that the read took. Comparing its bytes is not counted. */
static uint32_t timed_read(vfile *image, size_t size, size_t offset)
{
    static uint8_t buffer[256];
    uint32_t before = SYSTICK[2];
    int64_t count = vfile_read_at(image, buffer, size, offset);
    uint32_t taken = (before - SYSTICK[2]) & TICK_MASK;
    if (count <= 0 || memcmp(buffer, result_start + offset, (size_t)count) != 0)
        exit(1);
    ticks += taken;
    return taken;
}

static void report(const char *name, uint64_t count)
{
    printf("%s %llu\n", name, (unsigned long long)count * NANOSECONDS_PER_TICK);
}

static void read_in_order(const char *name, size_t piece, uint32_t flags)
{
    vfile *image = open_image(flags);
    for (size_t at = 0; at < (size_t)(result_end - result_start); at += piece)
        (void)timed_read(image, piece, at);
    report(name, ticks);
}

int main(void)
{
    SYSTICK[1] = TICK_MASK;
    SYSTICK[0] = 5; /* run, on the processor's clock */
    read_in_order("by-256", 256, 0);
    read_in_order("by-16", 16, 0);
    read_in_order("checked", 256, VFILE_CHECK_READS);

    vfile *image = open_image(0);
    uint32_t longest = 0;
    for (uint32_t i = 0, random = 1; i < SEEKS; i++) {
        random = random * 1664525U + 1013904223U;
        uint32_t taken = timed_read(image, 16, (random >> 4) % (size_t)(result_end - result_start));
        longest = taken > longest ? taken : longest;
    }
    report("mean-seek", ticks / SEEKS);
    report("longest-seek", longest);
    return 0;
}
