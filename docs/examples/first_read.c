/* The README's example: prints 64 bytes from the middle of a patched file that never exists. */
#include <vfile/vfile.h>

int main(void)
{
    char buffer[64];
    vfile *original = vfile_open("level.pak", NULL, NULL);
    vfile *patch = vfile_open("level.vfp", NULL, NULL);
    vfile *level = vfile_open_patched(original, patch, NULL, NULL);
    int64_t count = vfile_read_at(level, buffer, sizeof buffer, 10000); /* < 0 if anything failed */
    vfile_close(level), vfile_close(patch), vfile_close(original);
    return count < 0 || fwrite(buffer, 1, (size_t)count, stdout) != (size_t)count;
}
