/* A whole loader: opens an install with any set of updates, and loads every asset into memory. */
#include <stdlib.h>
#include <vfile/fs.h>

#define MOST_UPDATES 64

static vfile_fs *open_game(const char *folder, char **paths, size_t count, vfile_error *error)
{
    vfile *updates[MOST_UPDATES];
    size_t opened = 0;
    while (opened < count && (updates[opened] = vfile_open(paths[opened], NULL, error)) != NULL)
        opened++;
    vfile_fs *fs = opened == count ? vfile_fs_create(NULL, error) : NULL;
    int ok = fs && vfile_fs_add(fs, folder, error) == VFILE_OK &&
             vfile_fs_add_updates(fs, updates, count, NULL, error) == VFILE_OK;
    while (opened)
        vfile_close(updates[--opened]); /* the search path keeps those that it needs */
    if (ok)
        return fs;
    vfile_fs_close(fs);
    return NULL;
}

static void *load(const vfile_fs *fs, const char *name, size_t *size, vfile_error *error)
{
    vfile *asset = vfile_fs_open(fs, name, NULL, error);
    if (!asset)
        return NULL;
    *size = (size_t)vfile_size(asset);
    void *bytes = vfile_size(asset) < SIZE_MAX ? malloc(*size + 1) : NULL;
    if (!bytes) {
        *error = (vfile_error){VFILE_ERR_NO_MEMORY, "out of memory"};
    } else if (vfile_read(asset, bytes, *size) < 0) {
        *error = *vfile_last_error(asset); /* names the damaged file and the cause */
        free(bytes);
        bytes = NULL;
    }
    vfile_close(asset);
    return bytes;
}

static vfile_status load_listed(void *fs, const char *name, vfile_fs_kind kind)
{
    vfile_error error;
    size_t size;
    void *bytes = kind == VFILE_FS_FILE ? load(fs, name, &size, &error) : NULL;
    if (bytes)
        printf("%s: %zu bytes\n", name, size);
    else if (kind == VFILE_FS_FILE)
        fprintf(stderr, "cannot load %s: %s\n", name, error.message);
    free(bytes);
    return VFILE_OK; /* any other status would stop the listing */
}

int main(int argc, char **argv)
{
    vfile_error error = {VFILE_ERR_ARGUMENT, "usage: loader GAME [UPDATE...]"};
    size_t count = (size_t)argc - 2;
    vfile_fs *fs = count <= MOST_UPDATES ? open_game(argv[1], argv + 2, count, &error) : NULL;
    int ok = fs && vfile_fs_list(fs, "", VFILE_FS_RECURSIVE, load_listed, fs, &error) == VFILE_OK;
    if (!ok)
        fprintf(stderr, "%s\n", error.message);
    vfile_fs_close(fs);
    return ok ? EXIT_SUCCESS : EXIT_FAILURE;
}
