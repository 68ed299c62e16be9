/* Opens a file through an update, reads some of it, and prints the seconds that all of that took,
 * loading the key included. A KEY of - reads it unsigned.
 *
 * usage: signed_bench KEY FOLDER UPDATE NAME OFFSET SIZE
 */
#include "bench/clock.h"

#include <stdbool.h>
#include <stdlib.h>
#include <string.h>
#include <vfile/fs.h>

static _Alignas(4096) char buffer[65536];
static vfile_error error = {.message = "wrong arguments"};

static void insist(bool holds)
{
    if (holds)
        return;
    fprintf(stderr, "signed_bench: %s\n", error.message);
    exit(EXIT_FAILURE);
}

static void trust(vfile_fs *fs, const char *path)
{
    vfile *pem = vfile_open(path, NULL, &error);
    vfile_keys *keys = vfile_keys_create(NULL, &error);
    insist(pem && keys && vfile_keys_add(keys, pem, &error) == VFILE_OK &&
           vfile_fs_trust(fs, keys, &error) == VFILE_OK);
    vfile_keys_close(keys);
    vfile_close(pem);
}

int main(int argc, char **argv)
{
    insist(argc == 7);
    uint64_t offset = strtoull(argv[5], NULL, 0);
    uint64_t end = offset + strtoull(argv[6], NULL, 0);
    memset(buffer, 1, sizeof buffer); /* its page faults belong to neither side */

    double start = now();
    vfile_fs *fs = vfile_fs_create(NULL, &error);
    if (strcmp(argv[1], "-") != 0)
        trust(fs, argv[1]);
    insist(vfile_fs_add(fs, argv[2], &error) == VFILE_OK &&
           vfile_fs_add(fs, argv[3], &error) == VFILE_OK);
    vfile *file = vfile_fs_open(fs, argv[4], NULL, &error);
    insist(file != NULL);
    for (int64_t count; offset < end; offset += (uint64_t)count) {
        size_t size = end - offset < sizeof buffer ? (size_t)(end - offset) : sizeof buffer;
        count = vfile_read_at(file, buffer, size, offset);
        if (count <= 0)
            error = *vfile_last_error(file);
        insist(count > 0);
    }
    printf("%g\n", now() - start);
    vfile_close(file);
    vfile_fs_close(fs);
    return EXIT_SUCCESS;
}
