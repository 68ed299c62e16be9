/* Opens an asset by name, with its patch applied, and reads it with ordinary stdio code. */
#include <stdlib.h>
#include <vfile/fs.h>
#include <vfile/stdio.h>

static int print_lines(vfile *asset)
{
    char line[256];
    FILE *stream = vfile_to_stdio(asset, NULL, NULL);
    if (!stream)
        return EXIT_FAILURE;
    while (fgets(line, sizeof line, stream))
        fputs(line, stdout);
    int status = ferror(stream) ? EXIT_FAILURE : EXIT_SUCCESS;
    fclose(stream);
    return status;
}

int main(int argc, char **argv)
{
    if (argc != 4) {
        fprintf(stderr, "usage: engine DATA PATCHES NAME\n");
        return EXIT_FAILURE;
    }
    const char *data_path = argv[1];
    const char *patches_path = argv[2];
    const char *name = argv[3];

    vfile_error error;
    vfile_fs_choice choice;
    vfile *asset = NULL;
    vfile_fs *fs = vfile_fs_create(NULL, &error);
    if (fs && vfile_fs_add(fs, data_path, &error) == VFILE_OK &&
        vfile_fs_add(fs, patches_path, &error) == VFILE_OK)
        asset = vfile_fs_open(fs, name, &choice, &error);

    if (!asset)
        fprintf(stderr, "%s\n", error.message);
    else if (choice.patch)
        fprintf(stderr, "patched by %s\n", choice.patch);
    else if (choice.reason.status == VFILE_ERR_WRONG_ORIGINAL)
        fprintf(stderr, "not patched: %s\n", choice.reason.message);

    int status = asset ? print_lines(asset) : EXIT_FAILURE;
    vfile_close(asset);
    vfile_fs_close(fs);
    return status;
}
