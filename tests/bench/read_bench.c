/* Times reads through an overlay against the same reads of the patched file, and prints JSON.
 * Every pattern is first run untimed, comparing each byte.
 *
 * usage: read_bench [-f FLAGS] [-c CACHE_BYTES] ORIGINAL PATCH EXPECTED PATTERN...
 */
#include "bench/clock.h"
#include "support/counting.h"
#include "support/random.h"

#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define CHUNK 65536
#define PAGE 4096
#define RANDOM_READS 20000
#define FIRST_READS 64
#define TINY_SPAN (32L << 20)
#define LEAST_ROUNDS 3
#define MOST_ROUNDS 25
#define SECONDS 1.5

static const char *original_path, *patch_path, *expected_path;
static size_t size;
static vfile_options settings = VFILE_OPTIONS_INIT;
static _Alignas(PAGE) uint8_t buffer[CHUNK];
static counter heap;

/* One side of a comparison: the overlay, or the patched file itself. */
typedef struct reader {
    bool is_overlay;
    bool checks;
    vfile *file;
    int descriptor;
} reader;

static void require(bool condition, const char *problem)
{
    if (!condition) {
        fprintf(stderr, "read_bench: %s: %s\n", patch_path, problem);
        exit(1);
    }
}

static void begin(reader *r)
{
    if (!r->is_overlay || r->checks)
        r->descriptor = open(expected_path, O_RDONLY);
    if (!r->is_overlay)
        return;
    vfile_error error = {0};
    vfile_options options = settings;
    if (r->checks)
        options.allocator = counting_allocator(&heap);
    vfile *original = vfile_open(original_path, &options, &error);
    vfile *patch = vfile_open(patch_path, &options, &error);
    r->file = original && patch ? vfile_open_patched(original, patch, &options, &error) : NULL;
    require(r->file, error.message);
    require(vfile_size(r->file) == size, "wrong size");
    vfile_close(original);
    vfile_close(patch);
}

static void end(reader *r)
{
    if (!r->is_overlay || r->checks)
        close(r->descriptor);
    if (r->is_overlay)
        vfile_close(r->file);
}

static void check(const reader *r, size_t count, size_t offset)
{
    static uint8_t expected[CHUNK];
    require(pread(r->descriptor, expected, count, (off_t)offset) == (ssize_t)count &&
                memcmp(buffer, expected, count) == 0,
            "wrong bytes");
}

static void read_at(reader *r, size_t count, size_t offset)
{
    count = size - offset < count ? size - offset : count;
    int64_t got = r->is_overlay ? vfile_read_at(r->file, buffer, count, offset)
                                : pread(r->descriptor, buffer, count, (off_t)offset);
    require(got == (int64_t)count, "a read failed");
    if (r->checks)
        check(r, count, offset);
}

static void read_all(reader *r)
{
    for (size_t offset = 0; offset < size; offset += CHUNK)
        read_at(r, CHUNK, offset);
}

static double sequential(reader *r)
{
    double start = now();
    begin(r);
    read_all(r);
    end(r);
    return now() - start;
}

static double scattered(reader *r)
{
    uint64_t seed = 1;
    begin(r);
    read_all(r);
    double start = now();
    for (int i = 0; i < RANDOM_READS; i++)
        read_at(r, PAGE, random_below(&seed, size - PAGE));
    double elapsed = now() - start;
    end(r);
    return elapsed / RANDOM_READS;
}

static double opening(reader *r)
{
    double start = now();
    begin(r);
    double elapsed = now() - start;
    end(r);
    return elapsed;
}

/* The slowest offset, each at its best of three, so that noise is not taken for it. */
static double first_read(reader *r)
{
    double slowest = 0;
    for (size_t i = 0; i < FIRST_READS; i++) {
        double best = 1e9;
        for (int attempt = 0; attempt < 3; attempt++) {
            double start = now();
            begin(r);
            read_at(r, PAGE, (size - PAGE) * i / (FIRST_READS - 1));
            double elapsed = now() - start;
            best = elapsed < best ? elapsed : best;
            end(r);
        }
        slowest = best > slowest ? best : slowest;
    }
    return slowest;
}

/* Four bytes at a time, against fread(). */
static double tiny(reader *r)
{
    size_t span = (size < TINY_SPAN ? size : TINY_SPAN) / CHUNK * CHUNK;
    double start = now();
    FILE *stream = r->is_overlay ? NULL : fopen(expected_path, "rb");
    begin(r);
    for (size_t offset = 0; offset < span; offset += CHUNK) {
        size_t got = 0;
        for (size_t at = 0; at < CHUNK; at += 4)
            got += stream ? fread(buffer + at, 1, 4, stream)
                          : (size_t)vfile_read(r->file, buffer + at, 4);
        require(got == CHUNK, "a read failed");
        if (r->checks)
            check(r, CHUNK, offset);
    }
    end(r);
    if (stream)
        fclose(stream);
    return now() - start;
}

/* The two sides take turns, and each reports its best round. Slow patterns get fewer rounds. */
static void measure(const char *name, double (*pattern)(reader *))
{
    double best[2] = {1e9, 1e9};
    heap = (counter){0};
    pattern(&(reader){.is_overlay = true, .checks = true});
    double start = now();
    for (int round = 0; round < MOST_ROUNDS && (round < LEAST_ROUNDS || now() - start < SECONDS);
         round++) {
        for (int side = 0; side < 2; side++) {
            double time = pattern(&(reader){.is_overlay = side == 1});
            best[side] = time < best[side] ? time : best[side];
        }
    }
    printf("\"%s\": {\"plain\": %g, \"vfile\": %g, \"heap\": %zu}", name, best[0], best[1],
           heap.peak);
}

int main(int argc, char **argv)
{
    static const struct {
        const char *name;
        double (*run)(reader *);
    } patterns[] = {{"sequential", sequential},
                    {"random", scattered},
                    {"open", opening},
                    {"first", first_read},
                    {"tiny", tiny}};
    for (int option; (option = getopt(argc, argv, "f:c:")) != -1;) {
        if (option == 'f')
            settings.flags = (uint32_t)strtoul(optarg, NULL, 0);
        else if (option == 'c')
            settings.cache_bytes = strtoul(optarg, NULL, 0);
        else
            return 2;
    }
    argc -= optind - 1;
    argv += optind - 1;
    if (argc < 5)
        return 2;
    original_path = argv[1];
    patch_path = argv[2];
    expected_path = argv[3];
    vfile *expected = vfile_open(expected_path, NULL, NULL);
    size = (size_t)vfile_size(expected);
    vfile_close(expected);
    require(size > PAGE, "the expected file is missing or too small");

    for (int i = 4; i < argc; i++) {
        printf(i == 4 ? "{" : ", ");
        for (size_t p = 0; p < sizeof patterns / sizeof *patterns; p++)
            if (strcmp(argv[i], patterns[p].name) == 0)
                measure(patterns[p].name, patterns[p].run);
    }
    printf("}\n");
    return 0;
}
