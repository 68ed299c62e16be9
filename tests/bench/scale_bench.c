/* Diffs two generated files that would not fit on a disk, reads the result, and prints JSON.
 *
 * The original is noise. The result has its pieces in another order, each with an insertion.
 *
 * usage: scale_bench GIB
 */
#include "bench/clock.h"
#include "support/counting.h"

#include <stdlib.h>
#include <string.h>
#include <vfile/diff.h>

#define PIECE ((uint64_t)16 << 20)
#define SHUFFLE 1009 /* a prime, so that every piece has one place */
#define INSERTION_AT 5000
#define INSERTION 5
#define FIRST_READS 64
#define PAGE 4096

static uint64_t size;
static uint8_t patch[16 << 20];
static size_t patch_size;

static void require(int holds, const char *problem)
{
    if (holds)
        return;
    fprintf(stderr, "scale_bench: %s\n", problem);
    exit(EXIT_FAILURE);
}

static uint64_t noise(uint64_t number)
{
    number *= 0x9E3779B97F4A7C15U;
    number = (number ^ number >> 32) * 0xD6E8FEB86659FD93U;
    return number ^ number >> 32;
}

static int64_t read_original(void *context, void *buffer, size_t count, uint64_t offset)
{
    (void)context;
    if (offset % 8 || count < 8) {
        uint64_t word = noise(offset / 8);
        count = count < 8 - offset % 8 ? count : 8 - offset % 8;
        memcpy(buffer, (uint8_t *)&word + offset % 8, count);
        return (int64_t)count;
    }
    for (size_t i = 0; i < count / 8; i++)
        memcpy((uint8_t *)buffer + 8 * i, &(uint64_t){noise(offset / 8 + i)}, 8);
    return (int64_t)(count - count % 8);
}

static int64_t read_result(void *context, void *buffer, size_t count, uint64_t offset)
{
    uint64_t at = offset % PIECE;
    uint64_t from = offset / PIECE * SHUFFLE % (size / PIECE) * PIECE + at;
    if (at - INSERTION_AT < INSERTION) {
        *(char *)buffer = '+';
        return 1;
    }
    uint64_t left = (at < INSERTION_AT ? INSERTION_AT : PIECE) - at;
    return read_original(context, buffer, count < left ? count : left,
                         at < INSERTION_AT ? from : from - INSERTION);
}

static vfile_status keep(void *context, const void *data, size_t count)
{
    (void)context;
    require(count <= sizeof patch - patch_size, "the patch is far too large");
    memcpy(patch + patch_size, data, count);
    patch_size += count;
    return VFILE_OK;
}

/* Opening and one read at the slowest offset, each at its best of three. */
static double time_first_read(vfile *original, vfile *result)
{
    double slowest = 0;
    for (uint64_t i = 0; i < FIRST_READS; i++) {
        uint64_t offset = (size - PAGE) / (FIRST_READS - 1) * i;
        uint8_t pages[2][PAGE];
        double best = 1e9;
        for (int attempt = 0; attempt < 3; attempt++) {
            double start = now();
            vfile *source = vfile_open_memory(patch, patch_size, NULL, NULL);
            vfile *file = vfile_open_patched(original, source, NULL, NULL);
            require(vfile_read_at(file, pages[0], PAGE, offset) == PAGE, "a read failed");
            double elapsed = now() - start;
            best = elapsed < best ? elapsed : best;
            vfile_close(file), vfile_close(source);
        }
        require(vfile_read_at(result, pages[1], PAGE, offset) == PAGE &&
                    memcmp(pages[0], pages[1], PAGE) == 0,
                "wrong bytes");
        slowest = best > slowest ? best : slowest;
    }
    return slowest;
}

int main(int argc, char **argv)
{
    size = argc == 2 ? strtoull(argv[1], NULL, 10) << 30 : 0;
    require(size != 0, "usage: scale_bench GIB");
    vfile *original =
        vfile_open_callbacks(&(vfile_callbacks){.read_at = read_original}, size, NULL, NULL);
    vfile *result =
        vfile_open_callbacks(&(vfile_callbacks){.read_at = read_result}, size, NULL, NULL);
    counter heap = {0};
    vfile_error error;
    vfile_diff_options options = VFILE_DIFF_OPTIONS_INIT;
    options.format = VFILE_DIFF_VFP;
    options.allocator = counting_allocator(&heap);
    double start = now();
    require(vfile_diff(original, result, &(vfile_sink){keep, NULL}, &options, &error) == VFILE_OK,
            error.message);
    double seconds = now() - start;
    printf("{\"seconds\": %g, \"heap\": %zu, \"size\": %zu, \"first\": %g}\n", seconds, heap.peak,
           patch_size, time_first_read(original, result));
    vfile_close(original), vfile_close(result);
    return EXIT_SUCCESS;
}
