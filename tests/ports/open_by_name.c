/* Directory layers on Windows, among the files that tests/cli/test_windows.py lays out. */
#include <vfile/fs.h>

#ifdef _WIN32
#include <fcntl.h>
#include <io.h>
#endif

static vfile_status print(void *context, const void *data, size_t size)
{
    return fwrite(data, 1, size, context) == size ? VFILE_OK : VFILE_ERR_IO;
}

int main(void)
{
#ifdef _WIN32
    _setmode(_fileno(stdout), _O_BINARY);
#endif
    vfile_error error = {VFILE_OK, "a name escaped its layer"};
    vfile_fs *fs = vfile_fs_create(NULL, &error);
    vfile *file = NULL;
    if (vfile_fs_add(fs, "dätä", &error) == VFILE_OK &&
        vfile_fs_add(fs, "patches", &error) == VFILE_OK &&
        vfile_fs_exists(fs, "..\\outside") == VFILE_FS_MISSING)
        file = vfile_fs_open(fs, "SUB\\Ω.bin", NULL, &error);
    int has_failed = !file || vfile_extract(file, &(vfile_sink){print, stdout}, &error) != VFILE_OK;
    if (has_failed)
        fprintf(stderr, "%s\n", error.message);
    vfile_close(file);
    vfile_fs_close(fs);
    return has_failed;
}
