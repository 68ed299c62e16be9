/* Copies a patched file to standard output, and says what that cost. `tools/dev demo` runs it.
 *
 * usage: timed_read ORIGINAL PATCH
 *        timed_read OLD-FOLDER UPDATE NAME [PUBLIC-KEY]
 */
#include <stdlib.h>
#include <time.h>
#include <vfile/fs.h>
#include <vfile/signature.h>

/* Every byte that vfile allocates comes through here. With the default options it starts no thread
 * of its own, so plain counters do. */
typedef struct heap {
    size_t live;
    size_t peak;
} heap;

typedef union block_header {
    size_t size;
    max_align_t alignment;
} block_header;

static void *allocate(void *context, size_t size)
{
    heap *used = context;
    block_header *header = size <= SIZE_MAX - sizeof *header ? malloc(sizeof *header + size) : NULL;
    if (!header)
        return NULL;
    header->size = size;
    used->live += size;
    if (used->live > used->peak)
        used->peak = used->live;
    return header + 1;
}

static void release(void *context, void *block)
{
    block_header *header = (block_header *)block - 1;
    ((heap *)context)->live -= header->size;
    free(header);
}

static double milliseconds_since(struct timespec start)
{
    struct timespec now;
    (void)timespec_get(&now, TIME_UTC);
    return (double)(now.tv_sec - start.tv_sec) * 1e3 + (double)(now.tv_nsec - start.tv_nsec) / 1e6;
}

static int trust(vfile_fs *fs, const char *key_path, const vfile_options *options,
                 vfile_error *error)
{
    vfile *pem = vfile_open(key_path, options, error);
    vfile_keys *keys = pem ? vfile_keys_create(options, error) : NULL;
    int ok = keys && vfile_keys_add(keys, pem, error) == VFILE_OK &&
             vfile_fs_trust(fs, keys, error) == VFILE_OK;
    vfile_keys_close(keys);
    vfile_close(pem);
    return ok;
}

static vfile *open_in_update(const char *folder, const char *update, const char *name,
                             const char *key_path, const vfile_options *options, vfile_error *error)
{
    vfile_fs *fs = vfile_fs_create(options, error);
    vfile *file = NULL;
    if (fs && (!key_path || trust(fs, key_path, options, error)) &&
        vfile_fs_add(fs, folder, error) == VFILE_OK && vfile_fs_add(fs, update, error) == VFILE_OK)
        file = vfile_fs_open(fs, name, NULL, error);
    vfile_fs_close(fs);
    return file;
}

static vfile *open_with_patch(const char *original_path, const char *patch_path,
                              const vfile_options *options, vfile_error *error)
{
    vfile *original = vfile_open(original_path, options, error);
    vfile *patch = original ? vfile_open(patch_path, options, error) : NULL;
    vfile *file = patch ? vfile_open_patched(original, patch, options, error) : NULL;
    vfile_close(original);
    vfile_close(patch);
    return file;
}

static int64_t read_and_report(vfile *file, struct timespec start, const heap *used)
{
    static char buffer[1 << 16];
    uint64_t offset = vfile_size(file) / 10 * 9;
    int64_t count = vfile_read_at(file, buffer, 1, offset);
    if (count < 0)
        return count;
    fprintf(stderr, "  opening it and reading byte %llu took %.2f ms and %zu KiB of heap\n",
            (unsigned long long)offset, milliseconds_since(start), used->peak / 1024);

    while ((count = vfile_read(file, buffer, sizeof buffer)) > 0)
        fwrite(buffer, 1, (size_t)count, stdout);
    if (count == 0)
        fprintf(stderr, "  reading all %llu bytes needed %zu KiB of heap\n",
                (unsigned long long)vfile_size(file), used->peak / 1024);
    return count;
}

int main(int argc, char **argv)
{
    if (argc < 3 || argc > 5) {
        fprintf(stderr, "usage: timed_read ORIGINAL PATCH\n"
                        "       timed_read OLD-FOLDER UPDATE NAME [PUBLIC-KEY]\n");
        return EXIT_FAILURE;
    }
    heap used = {0, 0};
    vfile_options options = VFILE_OPTIONS_INIT;
    options.allocator = (vfile_allocator){allocate, release, &used};
    vfile_error error;

    struct timespec start;
    (void)timespec_get(&start, TIME_UTC);
    vfile *file = argc > 3 ? open_in_update(argv[1], argv[2], argv[3], argv[4], &options, &error)
                           : open_with_patch(argv[1], argv[2], &options, &error);
    int has_failed = !file || read_and_report(file, start, &used) < 0;
    if (has_failed)
        fprintf(stderr, "%s\n", file ? vfile_last_error(file)->message : error.message);
    vfile_close(file);
    return has_failed || fflush(stdout) != 0 ? EXIT_FAILURE : EXIT_SUCCESS;
}
