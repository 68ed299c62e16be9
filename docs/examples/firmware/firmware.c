/* Bare-metal firmware with 32 KiB of RAM. It reads a far larger patched file out of an original and
 * a `diffr --small` patch in flash, and checks it against a CRC-32 worked out on the host. */
#include <stdio.h>
#include <vfile/vfile.h>
#include <zlib.h>

/* From assets.S. */
extern const uint8_t original_start[], original_end[], patch_start[], patch_end[];
extern const uint32_t expected_crc;

#define PAINT 0xA5U
#define PAINTED_STACK 4096

static vfile_error error;
static uint8_t buffer[512];
static size_t needed;

static vfile *open_asset(void)
{
    static uint8_t heap[12 * 1024];
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    options.allocator = vfile_fixed_allocator(heap, sizeof heap);

    vfile *original = vfile_open_memory(original_start, (size_t)(original_end - original_start),
                                        &options, &error);
    vfile *patch =
        vfile_open_memory(patch_start, (size_t)(patch_end - patch_start), &options, &error);
    if (vfile_memory_needed(patch, &needed, &error) != VFILE_OK || needed > sizeof heap)
        return NULL;
    return vfile_open_patched(original, patch, &options, &error);
}

/* Sums the file from its last piece to its first, so that every read is a seek backwards. */
static int sum_backwards(vfile *file, uLong *crc)
{
    uint64_t size = vfile_size(file);
    for (uint64_t end = size; end;) {
        size_t count = end < sizeof buffer ? (size_t)end : sizeof buffer;
        if (vfile_read_at(file, buffer, count, end - count) != (int64_t)count)
            return 0;
        *crc = crc32_combine(crc32(0, buffer, (uInt)count), *crc, (z_off_t)(size - end));
        end -= count;
    }
    return 1;
}

__attribute__((noinline)) static vfile *open_and_check(void)
{
    uLong crc = 0;
    vfile *file = open_asset();
    return file && sum_backwards(file, &crc) && crc == expected_crc &&
                   vfile_verify(file, &error) == VFILE_OK
               ? file
               : NULL;
}

int main(void)
{
    volatile uint8_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    for (int depth = 1; depth <= PAINTED_STACK; depth++)
        top[-depth] = PAINT;
    vfile *file = open_and_check();
    int stack = PAINTED_STACK;
    while (top[-stack] == PAINT)
        stack--;

    if (!file) {
        printf("failed: %s\n", error.message);
        return 1;
    }
    printf("read and checked %lu bytes with %u bytes of heap and %d of stack\n",
           (unsigned long)vfile_size(file), (unsigned)needed, stack);
    return stack > 2048;
}
