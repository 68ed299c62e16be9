/* Prints the seconds that it takes to open one member, of an archive whose names are "dir/N.lua".
 *
 * usage: lookup_bench ARCHIVE MEMBERS
 */
#include "bench/clock.h"
#include "support/random.h"

#include <stdlib.h>
#include <vfile/fs.h>

#define LOOKUPS 500000

int main(int argc, char **argv)
{
    vfile_fs *fs = vfile_fs_create(NULL, NULL);
    if (argc != 3 || vfile_fs_add(fs, argv[1], NULL) != VFILE_OK)
        return 1;
    size_t members = strtoul(argv[2], NULL, 10);
    uint64_t seed = 1;
    double start = now();
    for (int i = 0; i < LOOKUPS; i++) {
        char name[32];
        snprintf(name, sizeof name, "DIR\\%05zu.lua", random_below(&seed, members));
        vfile *file = vfile_fs_open_unpatched(fs, name, NULL);
        if (!file)
            return 1;
        vfile_close(file);
    }
    printf("%g\n", (now() - start) / LOOKUPS);
    vfile_fs_close(fs);
    return 0;
}
