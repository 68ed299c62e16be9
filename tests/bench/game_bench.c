/* Loads one file once, as a game that has just started does, and prints the seconds that it took.
 * With -c it also compares every byte with EXPECTED, and the time means nothing.
 *
 * usage: game_bench [-c EXPECTED] plain FILE
 *        game_bench [-c EXPECTED] [-f FLAGS] path NAME LAYER...   through a search path
 *        game_bench [-c EXPECTED] zstd ORIGINAL PATCH             whole, in memory
 */
#include "bench/clock.h"

#include <fcntl.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>
#include <vfile/fs.h>
#if VFILE_WITH_ZSTD
#include <zstd.h>
#endif

#define CHUNK 65536

static _Alignas(4096) char buffer[CHUNK];
static FILE *expected;

static void insist(bool holds, const char *message)
{
    if (holds)
        return;
    fprintf(stderr, "game_bench: %s\n", message);
    exit(EXIT_FAILURE);
}

static void use(const char *bytes, size_t size)
{
    for (size_t i = 0; expected && i < size; i++)
        insist(getc_unlocked(expected) == (unsigned char)bytes[i], "wrong bytes");
}

static void read_plainly(const char *path)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t count;
    for (off_t at = 0; (count = pread(descriptor, buffer, CHUNK, at)) > 0; at += count)
        use(buffer, (size_t)count);
    insist(count == 0 && close(descriptor) == 0, path);
}

static void read_by_name(const char *name, char **layers, const vfile_options *options)
{
    vfile_error error;
    vfile_fs *fs = vfile_fs_create(options, &error);
    for (; *layers; layers++)
        insist(vfile_fs_add(fs, *layers, &error) == VFILE_OK, error.message);
    vfile *file = vfile_fs_open(fs, name, NULL, &error);
    insist(file != NULL, error.message);
    int64_t count;
    while ((count = vfile_read(file, buffer, CHUNK)) > 0)
        use(buffer, (size_t)count);
    insist(count == 0, vfile_last_error(file)->message);
    vfile_close(file);
    vfile_fs_close(fs);
}

#if VFILE_WITH_ZSTD
static char *load(const char *path, size_t *size)
{
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    *size = (size_t)lseek(descriptor, 0, SEEK_END);
    char *bytes = aligned_alloc(4096, (*size / 4096 + 1) * 4096);
    insist(bytes && pread(descriptor, bytes, *size, 0) == (ssize_t)*size, path);
    close(descriptor);
    return bytes;
}

static void patch_in_memory(const char *original_path, const char *patch_path)
{
    size_t original_size;
    size_t patch_size;
    char *original = load(original_path, &original_size);
    char *patch = load(patch_path, &patch_size);
    size_t size = (size_t)ZSTD_getFrameContentSize(patch, patch_size);
    char *result = malloc(size);
    ZSTD_DCtx *context = ZSTD_createDCtx();
    insist(result && context &&
               !ZSTD_isError(ZSTD_DCtx_refPrefix(context, original, original_size)) &&
               ZSTD_decompressDCtx(context, result, size, patch, patch_size) == size,
           "zstd failed");
    use(result, size);
    ZSTD_freeDCtx(context);
    free(original);
    free(patch);
    free(result);
}
#endif

int main(int argc, char **argv)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    for (int option; (option = getopt(argc, argv, "c:f:")) != -1;) {
        insist(option != '?', "unknown option");
        if (option == 'f')
            options.flags = (uint32_t)strtoul(optarg, NULL, 0);
        else
            insist((expected = fopen(optarg, "rb")) != NULL, optarg);
    }
    argc -= optind;
    argv += optind;
    memset(buffer, 1, sizeof buffer); /* its page faults belong to neither side */

    double start = now();
    if (argc == 2 && strcmp(argv[0], "plain") == 0)
        read_plainly(argv[1]);
    else if (argc >= 3 && strcmp(argv[0], "path") == 0)
        read_by_name(argv[1], argv + 2, &options);
#if VFILE_WITH_ZSTD
    else if (argc == 3 && strcmp(argv[0], "zstd") == 0)
        patch_in_memory(argv[1], argv[2]);
#endif
    else
        insist(false, "unknown arguments");
    printf("%g\n", now() - start);
    insist(!expected || getc(expected) == EOF, "too few bytes");
    return EXIT_SUCCESS;
}
