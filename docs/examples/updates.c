/* Makes an update between two folders, and reads a file of the newest version from the oldest. */
#include <stdlib.h>
#include <string.h>
#include <vfile/diff.h>

static vfile_status write_to_stream(void *stream, const void *data, size_t size)
{
    return fwrite(data, 1, size, stream) == size ? VFILE_OK : VFILE_ERR_IO;
}

static int make(const char *old_folder, const char *new_folder, vfile_error *error)
{
    vfile_sink sink = {write_to_stream, stdout};
    vfile_fs *before = vfile_fs_create(NULL, error);
    vfile_fs *after = vfile_fs_create(NULL, error);
    int ok = before && after && vfile_fs_add(before, old_folder, error) == VFILE_OK &&
             vfile_fs_add(after, new_folder, error) == VFILE_OK &&
             vfile_diff_folders(before, after, &sink, NULL, error) == VFILE_OK;
    vfile_fs_close(before);
    vfile_fs_close(after);
    return ok;
}

/* `layers` is the installed game and then its updates, oldest first, and ends in NULL. */
static int print(const char *name, char **layers, vfile_error *error)
{
    vfile_fs *fs = vfile_fs_create(NULL, error);
    while (fs && *layers && vfile_fs_add(fs, *layers, error) == VFILE_OK)
        layers++;
    vfile *asset = fs && !*layers ? vfile_fs_open(fs, name, NULL, error) : NULL;

    int ok =
        asset && vfile_extract(asset, &(vfile_sink){write_to_stream, stdout}, error) == VFILE_OK;
    vfile_close(asset);
    vfile_fs_close(fs);
    return ok;
}

int main(int argc, char **argv)
{
    vfile_error error = {VFILE_ERR_ARGUMENT, "usage: updates make OLD NEW > UPDATE\n"
                                             "       updates print NAME GAME [UPDATE...]"};
    if ((argc == 4 && strcmp(argv[1], "make") == 0 && make(argv[2], argv[3], &error)) ||
        (argc >= 4 && strcmp(argv[1], "print") == 0 && print(argv[2], argv + 3, &error)))
        return EXIT_SUCCESS;
    fprintf(stderr, "%s\n", error.message);
    return EXIT_FAILURE;
}
