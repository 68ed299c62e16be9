/* An engine in little: prints the file "asset" from the folders "data" and "patches". The quotes in
 * the include let it find the amalgamation's headers with no flag. */
#include "vfile/fs.h"

int main(void)
{
    vfile_error error;
    vfile_fs *fs = vfile_fs_create(NULL, &error);
    vfile *file = NULL;
    if (vfile_fs_add(fs, "data", &error) == VFILE_OK &&
        vfile_fs_add(fs, "patches", &error) == VFILE_OK)
        file = vfile_fs_open(fs, "asset", NULL, &error);
    vfile_fs_close(fs);
    if (!file) {
        fprintf(stderr, "%s\n", error.message);
        return 1;
    }
    char buffer[4096];
    int64_t count;
    while ((count = vfile_read(file, buffer, sizeof buffer)) > 0)
        fwrite(buffer, 1, (size_t)count, stdout);
    vfile_close(file);
    return count < 0;
}
