/* Firmware in little, for builds without files or malloc: reads a patched file from its end to its
 * start in a fixed heap, and prints it. usage: device ORIGINAL PATCH HEAP-BYTES */
#include "vfile/vfile.h"

#include <stdlib.h>

enum {
    FLASH_SIZE = 1 << 20
};

static vfile *load(const char *path, uint8_t *flash, const vfile_options *options)
{
    FILE *stream = fopen(path, "rb");
    if (!stream)
        return NULL;
    size_t size = fread(flash, 1, FLASH_SIZE, stream);
    fclose(stream);
    return vfile_open_memory(flash, size, options, NULL);
}

int main(int argc, char **argv)
{
    static uint8_t original[FLASH_SIZE], patch[FLASH_SIZE], result[FLASH_SIZE], heap[FLASH_SIZE];
    if (argc != 4)
        return 2;
    vfile_error error;
    vfile_options options = VFILE_OPTIONS_INIT;
    options.cache_bytes = 0;
    options.allocator = vfile_fixed_allocator(heap, strtoul(argv[3], NULL, 10));
    vfile *file = vfile_open_patched(load(argv[1], original, &options),
                                     load(argv[2], patch, &options), &options, &error);
    if (!file) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    size_t size = (size_t)vfile_size(file);
    for (size_t end = size; end;) {
        size_t count = end < 777 ? end : 777;
        end -= count;
        if (vfile_read_at(file, result + end, count, end) != (int64_t)count)
            return 1;
    }
    return fwrite(result, 1, size, stdout) != size;
}
