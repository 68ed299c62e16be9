/* Prints the mean seconds of a random 4 KiB read with the default options, for patches on which
 * read_bench's thousands of reads would take too long.
 *
 * usage: jump_bench ORIGINAL PATCH
 */
#include "bench/clock.h"
#include "support/random.h"

#include <vfile/vfile.h>

#define READS 40

int main(int argc, char **argv)
{
    static char page[4096];
    if (argc != 3)
        return 2;
    vfile *original = vfile_open(argv[1], NULL, NULL);
    vfile *patch = vfile_open(argv[2], NULL, NULL);
    vfile *file = vfile_open_patched(original, patch, NULL, NULL);
    int failures = vfile_verify(file, NULL) != VFILE_OK;
    uint64_t seed = 1;
    double start = now();
    for (int i = 0; i < READS; i++)
        failures += vfile_read_at(file, page, sizeof page,
                                  random_below(&seed, (size_t)vfile_size(file))) <= 0;
    printf("%g\n", (now() - start) / READS);
    vfile_close(file), vfile_close(patch), vfile_close(original);
    return failures != 0;
}
