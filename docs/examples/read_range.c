/* Prints part of a patched file that never exists. */
#include <stdlib.h>
#include <vfile/vfile.h>

static int64_t read_patched(const char *original_path, const char *patch_path, void *buffer,
                            size_t size, uint64_t offset)
{
    vfile_error error;
    vfile *original = vfile_open(original_path, NULL, &error);
    vfile *patch = original ? vfile_open(patch_path, NULL, &error) : NULL;
    vfile *file = patch ? vfile_open_patched(original, patch, NULL, &error) : NULL;
    vfile_close(original); /* `file` keeps both alive */
    vfile_close(patch);
    int64_t count = file ? vfile_read_at(file, buffer, size, offset) : error.status;
    if (count < 0)
        fprintf(stderr, "%s\n", file ? vfile_last_error(file)->message : error.message);
    vfile_close(file);
    return count;
}

int main(int argc, char **argv)
{
    static char buffer[1 << 16];
    size_t size = argc == 5 ? strtoul(argv[4], NULL, 0) : 0;
    if (size == 0 || size > sizeof buffer) {
        fprintf(stderr, "usage: read_range ORIGINAL PATCH OFFSET LENGTH (1 to 65536)\n");
        return EXIT_FAILURE;
    }
    int64_t count = read_patched(argv[1], argv[2], buffer, size, strtoull(argv[3], NULL, 0));
    return count < 0 || fwrite(buffer, 1, (size_t)count, stdout) != (size_t)count;
}
