/* A program written against release 1.0.0, in the common subset of C and C++. It must keep
 * compiling and working as it is. */
#include <assert.h>
#include <string.h>
#include <vfile/diff.h>
#include <vfile/fs.h>
#include <vfile/stdio.h>
#include <vfile/vfile.h>

/* Macros are compiled into programs, where the recorded ABI cannot see them. */
static_assert(VFILE_MAP_FILES == 1 && VFILE_USE_THREADS == 2, "released option flags");
static_assert(VFILE_FS_RECURSIVE == 1, "released listing flags");
static_assert(VFILE_DIFF_MIX_STREAMS == 1 && VFILE_DIFF_STORE_CTRL == 2 &&
                  VFILE_DIFF_NO_TRAILER == 4 && VFILE_DIFF_SMALL == 8,
              "released flags");

static char patch_bytes[1024];
static size_t patch_size;

static vfile_status keep(void *context, const void *data, size_t size)
{
    (void)context;
    if (size > sizeof patch_bytes - patch_size)
        return VFILE_ERR_LIMIT;
    memcpy(patch_bytes + patch_size, data, size);
    patch_size += size;
    return VFILE_OK;
}

int main(void)
{
    vfile_options options = VFILE_OPTIONS_INIT;
    vfile_diff_options diff_options = VFILE_DIFF_OPTIONS_INIT;
    vfile_sink sink = {keep, NULL};
    vfile_error error;
    char text[16] = "";
    vfile *original = vfile_open_memory("hello, world", 12, &options, &error);
    vfile *wanted = vfile_open_memory("hello, client", 13, &options, &error);
    if (vfile_diff(original, wanted, &sink, &diff_options, &error) != VFILE_OK)
        return 1;
    vfile *patch = vfile_open_memory(patch_bytes, patch_size, &options, &error);
    vfile *file = vfile_open_patched(original, patch, &options, &error);
    if (vfile_verify(file, &error) != VFILE_OK || vfile_seek(file, 7, SEEK_SET) != 7 ||
        vfile_read(file, text, sizeof text) != 6)
        return 1;
    vfile_fs_close(vfile_fs_create(&options, &error));
    vfile_close(original);
    vfile_close(wanted);
    vfile_close(patch);
    vfile_close(file);
    return puts(text) < 0;
}
